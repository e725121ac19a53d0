// The controls of the replay. It steps by event, since a run mixes milliseconds with minutes.

const LONG_STEP = 10;
const ZOOM_STEP = 1.6;

class Replay {
  constructor() {
    this.viewport = new Viewport(byId("network"), () => this.drawNetwork());
    this.player = null;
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

  /** Opens at the first fault, and keeps the time when the destination changes. */
  loadDestination() {
    const time = this.timeline?.moments[this.index].time;
    const timeline = new Timeline(DATA.destinations[byId("destination").value]);
    const sameTime = timeline.moments.findLastIndex((moment) => moment.time <= time);
    this.timeline = timeline;
    byId("router").value = timeline.destination.focus;
    this.layOut(time === undefined ? timeline.destination.opening : sameTime);
  }

  /** The stops are the moments that the slider visits. */
  layOut(index = this.index) {
    const { timeline } = this;
    const isLast = (moment) => moment === timeline.moments.at(-1);
    const stops = timeline.indices((m) => byId("routine").checked || !m.routine || isLast(m));
    const positions = new Map(stops.map((stop, position) => [stop, position]));
    const timeOf = (moment) => timeline.moments[moment].time;
    const byTime = byId("axis").value === "time";
    const labelOf = (x) => formatTime(byTime ? x : timeOf(stops[x] ?? stops[0]));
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
    byId("slider").setAttribute("aria-valuetext", `${where}, ${formatTime(moment.time)}`);
    byId("position").textContent = where;
    byId("loop-badge").hidden = !this.state.loopHops.size;
    this.drawNetwork();
    showNow(moment, router);
    showEarlier(timeline, this.stops.slice(0, this.position), (earlier) => this.seek(earlier));
    showRouter(this.state, router);
    showScript(this.state.step);
    drawCursor(this.chart, this.xOf(index), this.state.routes[router].metric);
  }

  drawNetwork() {
    const { router: destination } = this.timeline.destination;
    const drawing = new NetworkDrawing(this.viewport.places(), this.state, destination, this.router);
    refill(byId("network"), drawing.elements());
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
document.querySelector("main").classList.toggle("large", IS_LARGE);
new Replay();
