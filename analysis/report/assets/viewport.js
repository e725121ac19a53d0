// Where routers lie on the screen. Zooming spreads them out; what is drawn stays legible.

const IS_LARGE = DATA.routers.length > 30;
const MOST_ZOOM = 30;
const MOST_STRETCH = 1.3; // of one direction against the other, to fill the frame

const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const distance = (a, b) => Math.hypot(...minus(a, b));
const along = (point, direction, length) => point.map((p, axis) => p + direction[axis] * length);
const heading = (from, to) => minus(to, from).map((part) => part / (distance(from, to) || 1));
const rightOf = ([x, y]) => [-y, x];
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

class Viewport {
  constructor(element, redraw) {
    this.element = element;
    this.redraw = redraw;
    this.zoom = 1;
    this.pan = [0, 0];
    element.addEventListener("pointermove", (event) => {
      if (event.buttons === 1 && this.zoom > 1) this.move([event.movementX, event.movementY]);
    });
    element.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the page
      event.preventDefault();
      const { x, y, width, height } = element.getBoundingClientRect();
      const at = [event.clientX - x - width / 2, event.clientY - y - height / 2];
      this.zoomBy(Math.exp(-clamp(event.deltaY, -30, 30) / 100), at);
    }, { passive: false });
  }

  /** `at` stays where it is; it counts from the middle of the frame. */
  zoomBy(factor, at = [0, 0]) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const shift = minus(this.pan, at).map((part) => part * (zoom / this.zoom - 1));
    this.zoom = zoom;
    this.element.classList.toggle("zoomed", zoom > 1);
    this.move(shift);
  }

  move(shift) {
    const reach = this.size().map((size) => (size * (this.zoom - 1)) / 2);
    this.pan = along(this.pan, shift, 1).map((part, axis) => clamp(part, -reach[axis], reach[axis]));
    this.redraw();
  }

  size() {
    const { width, height } = this.element.getBoundingClientRect();
    return [width, height];
  }

  places() {
    const size = this.size();
    const margins = IS_LARGE ? [24, 22] : [Math.min(64, 0.12 * size[0]), Math.min(48, 0.15 * size[1])];
    const points = DATA.routers.map(({ at }) => [at[0], -at[1]]);
    const low = [0, 1].map((axis) => Math.min(...points.map((point) => point[axis])));
    const high = [0, 1].map((axis) => Math.max(...points.map((point) => point[axis])));
    const fits = [0, 1].map(
      (axis) => Math.max(1, size[axis] - 2 * margins[axis]) / (high[axis] - low[axis] || 1e-9),
    );
    const scale = fits.map((fit) => this.zoom * Math.min(fit, MOST_STRETCH * Math.min(...fits)));
    return points.map((point) =>
      point.map((value, axis) => {
        const fromMiddle = (value - (low[axis] + high[axis]) / 2) * scale[axis];
        return size[axis] / 2 + this.pan[axis] + fromMiddle;
      }),
    );
  }
}
