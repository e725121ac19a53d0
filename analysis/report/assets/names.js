// Finding room for the routers' names.

const COMPASS = [2, 6, 1, 3, 7, 5, 0, 4].map((eighth) => (eighth * Math.PI) / 4); // below comes first
const RULER = document.createElement("canvas").getContext("2d");

function textWidth(text, size) {
  RULER.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return RULER.measureText(text).width;
}

/** Boxes are [middle x, middle y, width, height]. */
function overlap(a, b) {
  const [across, down] = [0, 1].map((axis) =>
    Math.min(a[axis + 2], b[axis + 2], (a[axis + 2] + b[axis + 2]) / 2 - Math.abs(a[axis] - b[axis])),
  );
  return Math.max(0, across) * Math.max(0, down);
}

class NamePlacer {
  /** `taken` are the boxes that no name should cover, and `frame` is [width, height]. */
  constructor(taken, frame) {
    this.taken = taken;
    this.frame = [frame[0] / 2, frame[1] / 2, ...frame];
  }

  /**
   * The middle of a name beside a router: clear of all that is drawn, and then of the router's
   * links, which leave at `angles`. Null if there is no room, unless the name `isNeeded`.
   */
  place(centre, radius, size, angles, isNeeded) {
    const choices = COMPASS.map((angle, rank) => {
      const direction = [Math.cos(angle), Math.sin(angle)];
      const offset = direction.map((part, axis) => Math.round(part) * (Math.abs(part) * radius + 2 + size[axis] / 2));
      const box = [...along(centre, offset, 1), ...size];
      const outside = size[0] * size[1] - overlap(box, this.frame);
      const covered = this.taken.reduce((sum, other) => sum + overlap(box, other), outside);
      const nearLink = Math.max(0.1, ...angles.map((other) => Math.cos(angle - other)));
      return { box, covered, badness: covered + nearLink + 0.02 * rank };
    });
    const best = choices.reduce((a, b) => (b.badness < a.badness ? b : a));
    if (best.covered > 1 && !isNeeded) return null;
    this.taken.push(best.box);
    return best.box.slice(0, 2);
  }
}
