// Building elements. Names from a run only ever become text nodes, never markup.

const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function refill(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

/** A class attribute from the keys whose values are true. */
function classes(flags) {
  return Object.keys(flags).filter((name) => flags[name]).join(" ");
}

/** Null stands for infinity. */
function formatMetric(metric) {
  return metric === null ? "∞" : String(Number(metric.toPrecision(7)));
}

/** Whether a message of this kind only tells a metric, so that the metric says it all. */
const isPlainKind = (kind) => kind === "response" || kind === "update";

function shorten(text, longest) {
  const characters = [...text];
  return characters.length > longest ? characters.slice(0, longest - 1).join("") + "…" : text;
}

const NAME_ORDER = new Intl.Collator("en", { numeric: true }); // r2 before r10

/** Each option has its index as its value. */
function offer(select, names) {
  const sorted = [...names.entries()].sort((a, b) => NAME_ORDER.compare(a[1], b[1]));
  refill(select, sorted.map(([value, name]) => html("option", { value }, name)));
}
