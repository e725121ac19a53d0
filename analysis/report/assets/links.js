// The links as the script has left them at one moment.

const LINK_BETWEEN = new Map(
  DATA.links.flatMap(({ ends }, link) => ends.flatMap((a) => ends.map((b) => [`${a} ${b}`, link]))),
);
const byName = (a, b) => NAME_ORDER.compare(DATA.routers[a].name, DATA.routers[b].name);
const NEIGHBOURS = DATA.routers.map((_, router) =>
  DATA.links.flatMap(({ ends }) => (ends.includes(router) ? ends.filter((end) => end !== router) : [])).sort(byName),
);

const linkBetween = (a, b) => LINK_BETWEEN.get(`${a} ${b}`);

class LiveLinks {
  constructor(conditions) {
    this.conditions = conditions;
  }

  isCrashed(router) {
    return this.conditions.crashed.includes(router);
  }

  isWithdrawn(router) {
    return this.conditions.withdrawn.includes(router);
  }

  isCut(router, link) {
    return Boolean(this.conditions.cut[link]?.includes(router));
  }

  /** Whether the link has failed one way, for what this router sends. */
  isMuted(router, link) {
    return Boolean(this.conditions.muted[link]?.includes(router));
  }

  hasCarrier(router, neighbour) {
    return !this.conditions.withoutCarrier[linkBetween(router, neighbour)]?.includes(router);
  }

  passes(from, to) {
    const link = linkBetween(from, to);
    return !this.isMuted(from, link) && ![from, to].some((end) => this.isCrashed(end) || this.isCut(end, link));
  }

  /** What `router` pays to send over the link. */
  cost(router, link) {
    return this.conditions.costs[`${router} ${link}`] ?? DATA.links[link].cost;
  }
}
