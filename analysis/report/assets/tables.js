// The routers' tables as textbooks draw them: link cost + what the neighbour last said = sum.

const MOST_TABLES = 12;
const MOST_DESTINATION_ROWS = 12;

/** A row for each neighbour. A null metric is infinity; `said` is missing if nothing was heard. */
function tableRows(state, router) {
  const { infinity, countsHops } = DATA.routers[router];
  const capped = (metric) => (metric === null || (infinity !== null && metric >= infinity) ? null : metric);
  return NEIGHBOURS[router].map((neighbour) => {
    const heard = state.heard.get(`${router} ${neighbour}`) ?? { cost: null, kind: "" };
    const isDown = heard.isDown || (heard.cost === null && !state.links.hasCarrier(router, neighbour));
    const cost = countsHops ? 1 : (heard.cost ?? state.links.cost(router, linkBetween(router, neighbour)));
    const row = { neighbour, isDown, cost, isNextHop: state.routes[router].hops.includes(neighbour) };
    if (isDown || !heard.kind) return row;
    const [said, has] = [capped(heard.metric), state.routes[neighbour].metric];
    const sum = said === null ? null : capped(cost + said);
    // Infinity from a neighbour that has a route is usually poison reverse, and not old news.
    const isStale = said !== null && DATA.routers[neighbour].hasMetrics && formatMetric(said) !== formatMetric(has);
    return { ...row, said, sum, has, isStale, kind: heard.kind, isNew: heard.moment === state.index };
  });
}

function routeInWords(state, router) {
  const { metric, hops } = state.routes[router];
  if (state.links.isCrashed(router)) return "crashed";
  const through = hops.map((hop) => DATA.routers[hop].name).join(" or ");
  return (metric === null ? "no route" : metricText(router, metric)) + (through && ` via ${through}`);
}

function neighbourRow({ neighbour, isDown, cost, said, sum, has, kind, isStale, isNew, isNextHop }) {
  const { name } = DATA.routers[neighbour];
  const cells = isDown
    ? html("td", { colspan: 3, class: "nothing" }, "link down")
    : [
        html("td", {}, formatMetric(cost)),
        said === undefined
          ? html("td", { colspan: 2, class: "nothing" }, "not heard")
          : [
              html(
                "td",
                { class: classes({ said: true, new: isNew }) },
                !isPlainKind(kind) && html("small", {}, `${shorten(kind, 8)} `),
                formatMetric(said),
              ),
              html("td", { class: "sum" }, formatMetric(sum)),
            ],
      ];
  const news = isStale && html("small", { class: "stale" }, ` has ${formatMetric(has)}`);
  return html("tr", { class: classes({ won: isNextHop }) }, html("th", { title: name }, shorten(name, 12), news), cells);
}

function neighbourTable(state, router, chosen) {
  const flags = { chosen: router === chosen, changed: state.changed.has(router), looping: state.looping.has(router) };
  return html(
    "table",
    { class: classes(flags), "data-router": router },
    html("caption", {}, html("b", {}, DATA.routers[router].name), `: ${routeInWords(state, router)}`),
    html("tr", { class: "heads" }, ["via", "link", "+ said", "= sum"].map((head) => html("th", {}, head))),
    !state.links.isCrashed(router) && tableRows(state, router).map(neighbourRow),
  );
}

/** In a small network every router's, in a fixed order; in a large one, those that matter now. */
function showTables(state, chosen, destination) {
  const few = DATA.routers.length <= MOST_TABLES;
  const routers = few ? [...DATA.routers.keys()].sort(byName) : [...new Set([chosen, ...state.described])];
  const shown = routers.filter((router) => router !== destination).slice(0, MOST_TABLES);
  refill(byId("neighbour-tables"), shown.map((router) => neighbourTable(state, router, chosen)));
}

/** One router's whole table: a row for each destination, and a column for each neighbour. */
function showWholeTable(statesByDestination, router) {
  const { name } = DATA.routers[router];
  const cell = ({ isDown, cost, said, sum, isNextHop }) =>
    html(
      "td",
      { class: classes({ won: isNextHop }) },
      isDown || said === undefined ? "–" : `${formatMetric(cost)}+${formatMetric(said)}=${formatMetric(sum)}`,
    );
  const rows = statesByDestination
    .filter(([destination]) => destination !== name)
    .map(([destination, state]) =>
      html("tr", {}, html("th", {}, shorten(destination, 12)), tableRows(state, router).map(cell)),
    );
  const heads = NEIGHBOURS[router].map((other) => html("th", {}, `via ${shorten(DATA.routers[other].name, 12)}`));
  refill(
    byId("whole-table"),
    rows.length > 1 &&
      html(
        "table",
        {},
        html("caption", {}, html("b", {}, name), "'s table, by destination"),
        html("tr", { class: "heads" }, html("th", {}, "to"), heads),
        rows,
      ),
  );
}
