// One destination's moments, and the state of the network at any of them.

const NOT_DRAWN = -1;
const NO_ROUTE = { metric: null, hops: [] };

function toFlight([from, to, kind, hasMetric, metric, sent, held, freed, end, fate]) {
  return { from, to, kind, hasMetric, metric, sent, held, freed, end, fate };
}

class Timeline {
  constructor(destination) {
    this.destination = destination;
    this.moments = destination.moments.map((moment) => ({
      lines: [], routes: [], states: [], rejected: [], heard: [], about: [], ...moment,
    }));
    this.flights = destination.flights.map(toFlight);
    this.curves = DATA.routers.map(() => []); // for each router, [moment, metric]
    this.moments.forEach(({ routes }, index) => {
      for (const [router, metric] of routes) this.curves[router].push([index, metric]);
    });
    this.loopSpans = []; // [first moment with a loop, first without]
    for (const [start, after] of destination.loops) {
      const [last, end] = [this.loopSpans.at(-1), Math.min(after, this.moments.length - 1)];
      if (last && start <= last[1]) last[1] = Math.max(last[1], end);
      else this.loopSpans.push([start, end]);
    }
    this.faults = this.indices((moment) => moment.lines.some(([kind]) => kind === "fault"));
  }

  indices(test) {
    return [...this.moments.keys()].filter((index) => test(this.moments[index]));
  }

  /** The last moment that is no later than one of another destination. */
  momentLike({ time, isScript }) {
    const isNoLater = (own) => own.time < time || (own.time === time && (isScript || !own.isScript));
    return Math.max(0, this.moments.findLastIndex(isNoLater));
  }

  /** A time between moments, counted on from the one before it. */
  timeLabel(time) {
    const before = this.moments[this.momentLike({ time })];
    return shortTime({ time, round: before.round && [before.round[0] + time - before.time] });
  }

  /** Routes, tables and links. */
  tablesAt(index) {
    const state = { index, routes: DATA.routers.map(() => NO_ROUTE), details: [], heard: new Map(), step: 0 };
    this.moments.slice(0, index + 1).forEach((moment, number) => {
      for (const [router, metric, hops] of moment.routes) {
        const drawn = hops.filter((hop) => hop !== NOT_DRAWN);
        state.routes[router] = { metric, hops: drawn, leavesDrawing: drawn.length < hops.length };
      }
      for (const [router, text] of moment.states) state.details[router] = text;
      for (const [router, neighbour, cost, isDown, kind, metric] of moment.heard) {
        state.heard.set(`${router} ${neighbour}`, { cost, isDown, kind, metric, moment: number });
      }
      if ("conditions" in moment) {
        state.links = new LiveLinks(DATA.conditions[moment.conditions]);
        state.step = moment.step;
      }
    });
    return state;
  }

  /** The same, with what stands out at that moment, and the messages under way. */
  stateAt(index) {
    const state = this.tablesAt(index);
    const { routes: changes, rejected, about } = this.moments[index];
    state.changed = new Set(index ? [...changes, ...rejected].map(([router]) => router) : []);
    const loops = this.destination.loops.filter(([start, end]) => start <= index && index < end);
    state.loopHops = hopsOnLoops(state.routes, new Set(loops.flatMap(([, , routers]) => routers)));
    state.looping = new Set([...state.loopHops].map((hop) => parseInt(hop)));
    state.described = new Set([...state.looping, ...state.changed, ...about]);
    state.messages = this.flights
      .map((flight) => ({ ...flight, phase: flightPhase(flight, index) }))
      .filter(({ phase }) => phase);
    return state;
  }
}

/** "flying", "held", or at its end "received", "lost" or "discarded"; else nothing. */
function flightPhase({ sent, held, freed, end, fate }, now) {
  if (now < sent || (end !== null && now > end)) return "";
  if (now === end) return fate;
  if (held !== null && now >= held && (freed === null || now < freed)) return "held";
  return end !== null || now === sent ? "flying" : "";
}

/** The next hops that lie on a cycle of these routers, each as "router hop". */
function hopsOnLoops(routes, suspects) {
  const found = new Set();
  for (const hop of suspects) {
    const ahead = new Set([hop]);
    for (const router of ahead) {
      for (const next of routes[router].hops) {
        if (next === hop) found.add(`${router} ${hop}`);
        if (suspects.has(next)) ahead.add(next);
      }
    }
  }
  return found;
}

/** Such as "12.5 s", or under `steps` "round 2". */
function shortTime({ time, round }) {
  return round ? `round ${round[0]}` : `${Number(time.toFixed(3))} s`;
}

function fullTime({ time, round }) {
  return round ? round[1] : `${Number(time.toFixed(4))} s`;
}
