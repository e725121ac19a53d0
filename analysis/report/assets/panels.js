// The words beside the network, and the curve below it.

const MOST_LINES = 60;
const EARLIER_EVENTS = 12;
const MOST_CURVES_BEHIND = 30;
const ROUTINE_LINES = ["message", "timer", "start-up"];
const HEADLINES = ["fault", "loop", "rejected", "route", "script", "note", "state", "link"];

function showNow(moment, chosen) {
  const isFirst = ([kind, router]) => router === chosen || kind === "fault" || kind === "loop";
  const lines = [...moment.lines];
  if (lines.length > MOST_LINES / 4) lines.sort((a, b) => isFirst(b) - isFirst(a));
  const items = lines.slice(0, MOST_LINES).map(([kind, , text, reason]) =>
    html(
      "li",
      { class: ROUTINE_LINES.includes(kind) ? "routine" : kind },
      html("span", { class: "what" }, text),
      reason && html("span", { class: "why" }, reason),
    ),
  );
  const more = lines.length - MOST_LINES;
  refill(
    byId("now"),
    html("h2", {}, fullTime(moment)),
    html("ul", {}, items, more > 0 && html("li", { class: "routine" }, `and ${more} more; choose a router to see its own`)),
  );
}

function showEarlier(timeline, indices, seek) {
  const items = indices.slice(-EARLIER_EVENTS).reverse().map((index) => {
    const { lines } = timeline.moments[index];
    const line = HEADLINES.map((kind) => lines.find((other) => other[0] === kind)).find(Boolean);
    const text = (line ?? lines[0])[2];
    const button = html("button", { title: text }, html("time", {}, shortTime(timeline.moments[index])), text);
    button.addEventListener("click", () => seek(index));
    return html("li", {}, button);
  });
  refill(byId("earlier"), items);
}

/** Marks the sentences of a story that tell the latest moment. `moments` has one for each, or null. */
function showRemarks(moments, index) {
  const list = byId("remarks");
  const latest = Math.max(...moments.filter((moment) => moment !== null && moment <= index));
  [...list.children].forEach((item, number) => {
    item.className = classes({ current: moments[number] === latest, later: moments[number] > index });
  });
  const current = list.querySelector(".current");
  if (current) list.scrollTop = current.offsetTop + current.offsetHeight - 0.8 * list.clientHeight;
}

function showRouter(state, router) {
  const { name, protocol } = DATA.routers[router];
  refill(
    byId("inspector"),
    html("b", {}, name),
    ` (${protocol}): ${routeInWords(state, router)}`,
    !state.links.isCrashed(router) && state.details[router] && html("code", {}, state.details[router]),
  );
}

/** `begun` counts the steps as played, of which a `repeat` or `churn` has many. */
function showScript(begun) {
  const line = DATA.scriptLines?.[begun - 1] ?? (DATA.scriptLines && begun ? Infinity : begun - 1);
  [...byId("script").children].forEach((item, index) => {
    item.className = classes({ done: index < line, current: index === line });
  });
}

/** Draws all but the cursor. `xOf` gives the place of a moment on the axis. */
function drawCurve(timeline, router, xOf, labelOf, whole) {
  const { curves, moments } = timeline;
  const place = (curve) => [[0, null], ...curve].map(([index, metric]) => [xOf(index), metric]);
  const rejected = moments.flatMap(({ rejected }, index) =>
    rejected.filter(([who]) => who === router).map(([, metric]) => [xOf(index), metric]),
  );
  const behind = curves.length <= MOST_CURVES_BEHIND ? curves : [];
  const metrics = [...behind.flat(), ...curves[router], ...rejected].map(([, metric]) => metric);
  const span = [xOf(0), xOf(moments.length - 1)];
  const chart = new Chart(byId("curve"), span, metrics, DATA.infinity);
  const triangle = ([x, metric]) =>
    svg(
      "g",
      { class: "rejected", transform: translate([chart.x(x), chart.y(metric)]) },
      svg("path", { d: "M-6 -5H6L0 6Z" }),
      rejected.length <= 3 && svg("text", { x: 9, y: 4 }, `${formatMetric(metric)} rejected`),
    );
  const caption = (x, text, kind) =>
    svg("text", { class: kind, x: chart.x(x) + 4, y: chart.bottom - 5 }, text);
  refill(
    byId("curve"),
    timeline.loopSpans.map(([from, to]) => chart.band(xOf(from), xOf(to), { class: "loop" })),
    chart.axes(labelOf, whole),
    timeline.faults.map((index) => chart.rule(xOf(index), { class: "fault" })),
    timeline.faults.slice(0, 1).map((index) => caption(xOf(index), "fault", "fault-caption")),
    timeline.loopSpans
      .filter(([from, to]) => chart.x(xOf(to)) - chart.x(xOf(from)) > 80)
      .map(([, to]) => caption(xOf(to), "loop", "loop-caption")),
    behind.map((curve) => chart.line(place(curve), { class: "line behind" })),
    chart.line(place(curves[router]), { class: "line chosen" }),
    chart.dots(place(curves[router]).slice(1), { class: "dots" }),
    rejected.slice(0, MOST_DOTS).map(triangle),
    svg("g", { id: "cursor" }),
  );
  return chart;
}

function drawCursor(chart, x, metric) {
  refill(
    byId("cursor"),
    chart.band(x, chart.end, { class: "future" }),
    chart.rule(x, { class: "now" }),
    svg("circle", { cx: chart.x(x), cy: chart.y(metric), r: 5.5 }),
  );
}
