// The controls of the replay. It steps by event, since a run mixes milliseconds with minutes.

const LONG_STEP = 10;
const ZOOM_STEP = 1.6;

class Replay {
  constructor() {
    this.viewport = new Viewport(byId("network"), () => this.drawNetwork());
    this.player = null;
    this.timelines = [];
    offer(byId("destination"), DATA.destinations.map(({ name }) => name));
    offer(byId("router"), DATA.routers.map(({ name }) => name));
    byId("destination").value = 0;
    this.listen();
    this.loadDestination();
  }

  get router() {
    return Number(byId("router").value);
  }

  get index() {
    return this.stops[this.position];
  }

  timelineOf(destination) {
    return (this.timelines[destination] ??= new Timeline(DATA.destinations[destination]));
  }

  /** Keeps the time when the destination changes. */
  loadDestination() {
    const moment = this.timeline?.moments[this.index];
    this.timeline = this.timelineOf(byId("destination").value);
    const { focus, opening } = this.timeline.destination;
    byId("router").value = focus;
    this.layOut(moment ? this.timeline.momentLike(moment) : opening);
  }

  /** The stops are the moments that the slider visits. */
  layOut(index = this.index) {
    const { timeline } = this;
    const { opening, remarks } = timeline.destination;
    const kept = new Set([opening, ...remarks, timeline.moments.length - 1].map((i) => timeline.moments[i]));
    const stops = timeline.indices((m) => byId("routine").checked || !m.routine || kept.has(m));
    const positions = new Map(stops.map((stop, position) => [stop, position]));
    const timeOf = (moment) => timeline.moments[moment].time;
    const byTime = byId("axis").value === "time";
    const labelOf = (x) => (byTime ? timeline.timeLabel(x) : shortTime(timeline.moments[stops[x] ?? 0]));
    this.stops = stops;
    this.xOf = byTime ? timeOf : (moment) => positions.get(moment);
    this.chart = drawCurve(timeline, this.router, this.xOf, labelOf, !byTime || DATA.inSteps);
    byId("slider").max = stops.length - 1;
    this.seek(index);
  }

  seek(index) {
    this.goTo(this.stops.findLastIndex((stop) => stop <= index));
  }

  goTo(position) {
    this.position = clamp(position, 0, this.stops.length - 1);
    const { timeline, index, router } = this;
    const moment = timeline.moments[index];
    const where = `event ${this.position + 1} of ${this.stops.length}`;
    this.state = timeline.stateAt(index);
    byId("slider").value = this.position;
    byId("slider").setAttribute("aria-valuetext", `${where}, ${fullTime(moment)}`);
    byId("position").textContent = where;
    byId("loop-badge").hidden = !this.state.loopHops.size;
    this.drawNetwork();
    showNow(moment, router);
    showEarlier(timeline, this.stops.slice(0, this.position), (earlier) => this.seek(earlier));
    showRemarks(timeline.destination.remarks, index);
    showRouter(this.state, router);
    if (DATA.hasTables) this.drawTables(moment);
    showScript(this.state.step);
    drawCursor(this.chart, this.xOf(index), this.state.routes[router].metric);
  }

  drawNetwork() {
    const { viewport, state, router } = this;
    const { router: destination, probes: sources } = this.timeline.destination;
    const probes = [...new Set([router, ...sources])].map((source) => probesFrom(source, state, destination));
    const drawing = new NetworkDrawing(viewport.places(), viewport.size(), state, destination, router);
    refill(byId("network"), drawing.elements(probes.flat()));
    byId("network").setCurrentTime(0);
    showProbes(probes);
  }

  drawTables(moment) {
    const states = DATA.destinations.slice(0, MOST_DESTINATION_ROWS).map(({ name }, destination) => {
      const timeline = this.timelineOf(destination);
      return [name, timeline.tablesAt(timeline.momentLike(moment))];
    });
    showTables(this.state, this.router, this.timeline.destination.router);
    showWholeTable(states.sort(([a], [b]) => NAME_ORDER.compare(a, b)), this.router);
  }

  play(isOn) {
    clearInterval(this.player);
    this.player = null;
    byId("play").textContent = isOn ? "Pause" : "Play";
    if (!isOn) return;
    const isAtEnd = () => this.position === this.stops.length - 1;
    if (isAtEnd()) this.goTo(0);
    this.player = setInterval(() => {
      this.goTo(this.position + 1);
      if (isAtEnd()) this.play(false);
    }, 1000 / byId("speed").value);
  }

  stopAt(position) {
    this.play(false);
    this.goTo(position);
  }

  listen() {
    const on = (id, type, action) => byId(id).addEventListener(type, action);
    on("first", "click", () => this.stopAt(0));
    on("back", "click", () => this.stopAt(this.position - 1));
    on("forward", "click", () => this.stopAt(this.position + 1));
    on("last", "click", () => this.stopAt(Infinity));
    on("play", "click", () => this.play(!this.player));
    on("speed", "change", () => this.play(Boolean(this.player)));
    on("slider", "input", () => this.stopAt(Number(byId("slider").value)));
    on("destination", "change", () => this.loadDestination());
    for (const id of ["router", "routine", "axis"]) on(id, "change", () => this.layOut());
    on("zoom-in", "click", () => this.viewport.zoomBy(ZOOM_STEP));
    on("zoom-out", "click", () => this.viewport.zoomBy(1 / ZOOM_STEP));
    on("network", "pointerdown", (event) => this.chooseRouter(event));
    on("neighbour-tables", "click", (event) => this.chooseRouter(event));
    on("remarks", "click", (event) => this.chooseRemark(event));
    on("curve", "click", (event) => this.chooseMoment(event));
    document.addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(() => this.layOut()).observe(byId("network"));
  }

  chooseRouter({ target }) {
    const router = target.closest("[data-router]");
    if (!router) return;
    byId("router").value = router.dataset.router;
    this.layOut();
  }

  chooseRemark({ target }) {
    const number = [...byId("remarks").children].indexOf(target.closest("li"));
    const moment = this.timeline.destination.remarks[number] ?? null;
    if (moment !== null) this.stopAt(this.stops.indexOf(moment));
  }

  chooseMoment({ clientX }) {
    const x = this.chart.valueAt(clientX - byId("curve").getBoundingClientRect().left);
    const away = this.stops.map((stop) => Math.abs(this.xOf(stop) - x));
    this.stopAt(away.lastIndexOf(away.reduce((a, b) => Math.min(a, b))));
  }

  press(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const stride = event.shiftKey ? LONG_STEP : 1;
    const move = { ArrowLeft: -stride, ArrowRight: stride, PageUp: -LONG_STEP, PageDown: LONG_STEP, Home: -Infinity, End: Infinity }[event.key];
    // Space belongs to a control that has the keyboard's focus and a use for it.
    const isTaken = event.target.matches("select, [type=checkbox], button");
    if (move) this.stopAt(this.position + move);
    else if (event.key === " " && !isTaken) this.play(!this.player);
    else return;
    event.preventDefault();
  }
}

// A button that was clicked takes no focus, so that Space still plays.
document.addEventListener("mousedown", (event) => {
  if (event.target.closest("button")) event.preventDefault();
});
// In a notebook's frame, the link itself would load the notebook's address.
byId("notes")?.addEventListener("click", (event) => {
  event.preventDefault();
  byId("summary").scrollIntoView();
});
document.querySelector("main").className = classes({ replay: true, large: IS_LARGE, untabled: !DATA.hasTables });
new Replay();
