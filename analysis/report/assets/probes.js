// Where a data packet would go at one moment, if it crossed the network in no time.

const MOST_PROBES = 4; // from one router, over its several next hops
const MOST_WALKS = 200;
const PROBE_SPEED = 150; // pixels a second
const PROBE_FATES = {
  loop: "circles until it expires",
  lost: "is lost on its last hop",
  unplugged: "is dropped: the next link is down",
  dropped: "is dropped: no route",
  delivered: "arrives",
};

/** Each has a fate and a path, the worst first. A loop's path ends with the router met twice. */
function probesFrom(source, state, destination) {
  const { links, routes } = state;
  const probes = [];
  const walk = (path) => {
    const router = path.at(-1);
    const hops = routes[router].hops.filter((hop) => links.hasCarrier(router, hop));
    if (probes.length >= MOST_WALKS) return;
    if (path.indexOf(router) < path.length - 1) probes.push({ path, fate: "loop" });
    else if (router === destination && !links.isWithdrawn(router)) probes.push({ path, fate: "delivered" });
    else if (!hops.length) probes.push({ path, fate: routes[router].hops.length ? "unplugged" : "dropped" });
    else {
      for (const hop of hops) {
        if (links.passes(router, hop)) walk([...path, hop]);
        else probes.push({ path: [...path, hop], fate: "lost" });
      }
    }
  };
  if (source !== destination && !links.isCrashed(source)) walk([source]);
  const rank = ({ fate }) => Object.keys(PROBE_FATES).indexOf(fate);
  // A path may leave the routers that are drawn, and then its fate is not known here.
  const isKnown = ({ path }) => !routes[path.at(-1)].leavesDrawing;
  return probes.filter(isKnown).sort((a, b) => rank(a) - rank(b)).slice(0, MOST_PROBES);
}

/** A dot that travels the probe's path. `way` gives the points from one router to the next. */
function drawProbe({ path, fate }, way) {
  const pointsOf = (routers) => routers.slice(1).flatMap((to, index) => way(routers[index], to));
  const seconds = (points) =>
    points.slice(1).reduce((sum, point, index) => sum + distance(point, points[index]), 0) / PROBE_SPEED;
  const motion = (points, timing) =>
    points.length && svg("animateMotion", { path: pathThrough(points), dur: `${seconds(points)}s`, ...timing });
  const entry = fate === "loop" ? path.indexOf(path.at(-1)) : 0;
  const [approach, repeated] = [pointsOf(path.slice(0, entry + 1)), pointsOf(path.slice(entry))];
  if (!repeated.length) return null;
  if (fate === "lost") {
    const end = repeated.pop();
    repeated.push(along(end, minus(repeated.at(-1), end), 0.5));
  }
  return svg(
    "circle",
    { class: `probe ${fate}`, r: 6 },
    motion(approach, {}),
    motion(repeated, { begin: `${seconds(approach)}s`, repeatCount: "indefinite" }),
  );
}

/** The worst fate from each router, in words. */
function showProbes(probesBySource) {
  const sentences = probesBySource.flatMap(([probe]) => {
    if (!probe) return [];
    const names = probe.path.map((router) => shorten(DATA.routers[router].name, 18));
    const source = names[0];
    if (names.length > 8) names.splice(3, names.length - 7, "…");
    const path = names.length > 1 ? ` (${names.join(" → ")})` : "";
    return html("span", { class: probe.fate }, `A packet from ${source} ${PROBE_FATES[probe.fate]}${path}.`);
  });
  refill(byId("probes"), sentences);
}
