// The drawing of the network at one moment.

const LARGEST_RADIUS = 21;
const RADIUS_FOR_METRICS = 7;
const SMALLEST_RADIUS = DATA.routers.length <= 120 ? RADIUS_FOR_METRICS : 4;
const RADIUS_FOR_COSTS = 9;
const RADIUS_FOR_MESSAGES = 12;
const MOST_MESSAGES_STACKED = 3;
const SHARE_TRAVELLED = { flying: 0.36, held: 0.36, discarded: 0.36, lost: 0.5, received: 0.68 };

const HAS_COSTS =
  DATA.links.some(({ cost }) => cost !== 1) ||
  DATA.conditions.some(({ costs }) => Object.keys(costs).length);
const IS_MIXED = DATA.routers.some(({ protocol }) => protocol !== DATA.routers[0].protocol);

/** Of some daemons only the next hops are known. */
const metricText = (router, metric) => (metric === null || DATA.routers[router].hasMetrics ? formatMetric(metric) : "?");
const translate = ([x, y]) => `translate(${x} ${y})`;
const rotateTo = ([x, y]) => `rotate(${(Math.atan2(y, x) * 180) / Math.PI})`;
const pathThrough = (points) => "M" + points.map((point) => point.join(" ")).join("L");

class NetworkDrawing {
  constructor(places, frame, state, destination, chosen) {
    Object.assign(this, { places, frame, state, destination, chosen });
    this.middles = DATA.links.map(({ ends }) =>
      [0, 1].map((axis) => ends.reduce((sum, end) => sum + places[end][axis], 0) / ends.length),
    );
    const gaps = places
      .map((a) => Math.min(...places.filter((b) => b !== a).map((b) => distance(a, b))))
      .sort((a, b) => a - b);
    this.radius = Math.min(clamp(0.27 * gaps[gaps.length >> 1], SMALLEST_RADIUS, LARGEST_RADIUS), 0.45 * gaps[0]);
    this.radius = Math.max(this.radius, 2);
    this.taken = places.map((place) => [...place, 1.7 * this.radius, 1.7 * this.radius]);
  }

  elements(probes) {
    const arrows = this.state.routes.flatMap(({ hops }, router) =>
      hops.map((hop, rank) => this.arrow(router, hop, rank)),
    );
    const isOnLoop = (arrow) => arrow.classList.contains("looping");
    const glow = (router) =>
      svg("circle", { class: "glow", r: 1.2 * this.radius + 4, transform: translate(this.places[router]) });
    const marks = DATA.links.map((link, index) => this.linkMarks(link, index));
    const messages = this.messages();
    const names = this.names();
    return [
      [...this.state.changed].map(glow),
      DATA.links.map((link, index) => this.link(link, index)),
      arrows.sort((a, b) => isOnLoop(a) - isOnLoop(b)),
      marks,
      probes.map((probe) => drawProbe(probe, (from, to) => this.way(from, to))),
      DATA.routers.map((router, index) => this.router(router, index)),
      messages,
      names,
    ];
  }

  /** The points on the way from one router to a neighbour: over the middle if on a LAN. */
  way(from, to) {
    const link = linkBetween(from, to);
    const isLan = link !== undefined && DATA.links[link].ends.length > 2;
    return [this.places[from], ...(isLan ? [this.middles[link]] : []), this.places[to]];
  }

  link({ ends }, index) {
    return ends.map((end) =>
      svg("path", {
        class: classes({ link: true, cut: this.state.links.isCut(end, index) }),
        d: pathThrough([this.places[end], this.middles[index]]),
      }),
    );
  }

  /** Crosses and costs. What holds for one direction only stands near the router that sends. */
  linkMarks({ name, ends }, index) {
    const { links } = this.state;
    const middle = this.middles[index];
    const isLan = ends.length > 2;
    const near = (end, share = 0.45) => along(middle, minus(this.places[end], middle), share);
    const cuts = ends.filter((end) => links.isCut(end, index));
    const crosses = isLan ? cuts.map((end) => near(end)) : cuts.slice(0, 1).map(() => middle);
    const muted = ends.filter((end) => links.isMuted(end, index) && !cuts.includes(end));
    const costs = ends.map((end) => formatMetric(links.cost(end, index)));
    const isOneCost = new Set(costs).size === 1;
    const words = [isLan && shorten(name, 16), HAS_COSTS && isOneCost && costs[0]].filter(Boolean).join(" · ");
    const size = clamp(0.4 * this.radius, 5, 8);
    return [
      isLan && svg("rect", { class: "lan", x: middle[0] - 5, y: middle[1] - 5, width: 10, height: 10 }),
      crosses.map((at) => this.keepClear(at, [16, 16], this.cross(at, size))),
      muted.map((end) => this.oneWayFailure(near(end, 0.15), heading(this.places[end], middle), size)),
      words && this.cost(words, along(middle, [0, -1], isLan || cuts.length ? 16 : 0)),
      !isOneCost && ends.map((end, number) => this.cost(costs[number], near(end))),
    ];
  }

  keepClear(at, size, element) {
    this.taken.push([...at, ...size]);
    return element;
  }

  cost(text, [x, y]) {
    const isLegible = this.radius >= RADIUS_FOR_COSTS;
    return isLegible && this.keepClear([x, y], [7 * text.length, 12], svg("text", { class: "cost", x, y }, text));
  }

  /** A crossed arrow, on the side of the link where that direction's messages travel. */
  oneWayFailure(point, ahead, size) {
    const at = along(point, rightOf(ahead), size + 7);
    const arrow = svg("path", { d: "M-16 0H18M12 -5L18 0L12 5", transform: `${translate(at)} ${rotateTo(ahead)}` });
    const extent = ahead.map((part) => 16 + 20 * Math.abs(part));
    return this.keepClear(at, extent, svg("g", { class: "one-way" }, arrow, this.cross(at, 0.7 * size)));
  }

  cross(at, size) {
    const d = `M${-size} ${-size}L${size} ${size}M${-size} ${size}L${size} ${-size}`;
    return svg("path", { class: "cross", d, transform: translate(at) });
  }

  arrow(router, hop, rank) {
    const looping = this.state.loopHops.has(`${router} ${hop}`);
    const width = clamp(this.radius / 7, 1.2, 3) * (looping ? 1.6 : 1);
    const head = 3 + 3 * width;
    let way = this.way(router, hop);
    if (this.state.routes[hop].hops.includes(router)) {
      const side = rightOf(heading(way[0], way.at(-1)));
      way = way.map((point) => along(point, side, 1.3 * width));
    }
    const ahead = heading(way.at(-2), way.at(-1));
    const tip = along(way.at(-1), ahead, -this.radius - 2);
    const base = along(tip, ahead, -head);
    const wings = [0.45, -0.45].map((share) => along(base, rightOf(ahead), share * head));
    return svg(
      "g",
      { class: classes({ hop: true, looping, spare: rank > 0 }) },
      svg("path", { class: "shaft", d: pathThrough([...way.slice(0, -1), base]), "stroke-width": width }),
      svg("path", { class: "head", d: pathThrough([tip, ...wings]) + "Z" }),
    );
  }

  router({ name, protocol }, index) {
    const { radius, state } = this;
    const { metric } = state.routes[index];
    const flags = {
      router: true,
      crashed: state.links.isCrashed(index),
      unrouted: metric === null,
      looping: state.looping.has(index),
      destination: index === this.destination,
    };
    const text = metricText(index, metric);
    const fontSize = Math.min(Math.max(0.85 * radius, 9), (2.9 * radius) / text.length);
    return svg(
      "g",
      { class: classes(flags), transform: translate(this.places[index]), "data-router": index },
      svg("title", {}, `${name} (${protocol}): ${flags.crashed ? "crashed" : `metric ${text}`}`),
      svg("circle", { class: "body", r: radius, "stroke-width": clamp(radius / 9, 1, 2) }),
      flags.crashed
        ? this.cross([0, 0], 0.45 * radius)
        : radius >= RADIUS_FOR_METRICS && svg("text", { class: "metric", "font-size": fontSize }, text),
    );
  }

  /** Routers that the moment is about always have their names, and others where there is room. */
  names() {
    const { radius, places, state } = this;
    const needed = new Set([this.chosen, this.destination, ...state.described].filter((r) => r !== NOT_DRAWN));
    const others = radius >= RADIUS_FOR_METRICS ? DATA.routers.keys() : [];
    const placer = new NamePlacer(this.taken, this.frame);
    const size = clamp(0.75 * radius, 10, 14);
    return [...new Set([...needed, ...others])].map((router) => {
      const { name, protocol } = DATA.routers[router];
      const text = shorten(name, 18) + (IS_MIXED && radius > 15 ? ` (${shorten(protocol, 12)})` : "");
      const angles = NEIGHBOURS[router].map((other) =>
        Math.atan2(...minus(this.way(router, other)[1], places[router]).reverse()),
      );
      const at = placer.place(places[router], radius, [textWidth(text, size), 1.2 * size], angles, needed.has(router));
      const flags = { name: true, chosen: router === this.chosen, looping: state.looping.has(router) };
      return at && svg("text", { class: classes(flags), x: at[0], y: at[1], "font-size": size }, text);
    });
  }

  /** The messages of one pair and phase form a stack beside their link. */
  messages() {
    const stacks = new Map();
    for (const message of this.state.messages) {
      const key = `${message.from} ${message.to} ${message.phase}`;
      if (!stacks.has(key)) stacks.set(key, []);
      stacks.get(key).push(message);
    }
    return [...stacks].map(([key, messages]) => {
      const [from, to, phase] = key.split(" ");
      return this.stack(Number(from), Number(to), phase, messages);
    });
  }

  /** A box on the right of a message's way, as near to how far it has come as is free. */
  besideLink(start, end, phase, size) {
    const side = rightOf(heading(start, end));
    const clear = (Math.abs(side[0]) * size[0] + Math.abs(side[1]) * size[1]) / 2 + size[1] / 4;
    const choices = [0, 0.08, -0.08, 0.16, -0.16].map((shift) => {
      const box = [...along(along(start, minus(end, start), SHARE_TRAVELLED[phase] + shift), side, clear), ...size];
      return { box, covered: this.taken.reduce((sum, other) => sum + overlap(box, other), 0) };
    });
    return choices.reduce((a, b) => (b.covered < a.covered ? b : a));
  }

  stack(from, to, phase, messages) {
    const [start, end] = this.way(from, to).slice(-2);
    const ahead = heading(start, end);
    const words = messages.map(messageLabel);
    if (words.length > MOST_MESSAGES_STACKED) words.splice(2, Infinity, `+${words.length - 2}`);
    const label = words.join(", ");
    const roomy = this.radius >= RADIUS_FOR_MESSAGES && this.besideLink(start, end, phase, [26 + 7 * label.length, 20]);
    // Where its words would hide a router of a large network, a mark stands for the message.
    const text = roomy && !(IS_LARGE && roomy.covered) ? label : "";
    const { box } = text ? roomy : this.besideLink(start, end, phase, [8, 8]);
    const [at, [width, height]] = [box.slice(0, 2), box.slice(2)];
    this.taken.push(box);
    const pointer = `translate(${width / 2 - 10}) ${rotateTo(ahead)}`;
    const title = `${DATA.routers[from].name} to ${DATA.routers[to].name}, ${phase}`;
    return svg(
      "g",
      { class: `message ${phase}`, transform: translate(at) },
      svg("title", {}, `${title}: ${messages.map(messageLabel).join(", ")}`),
      svg("rect", { x: -width / 2, y: -height / 2, width, height, rx: text ? 5 : 2 }),
      text && [svg("text", { x: -6 }, text), svg("path", { d: "M5 0L-4 4L-2 0L-4 -4Z", transform: pointer })],
    );
  }
}

function messageLabel({ kind, hasMetric, metric }) {
  if (!hasMetric) return shorten(kind, 10);
  return isPlainKind(kind) ? formatMetric(metric) : `${shorten(kind, 8)} ${formatMetric(metric)}`;
}
