"use strict";
const FILTER_FROM_ROWS = 9;
const [SMALLEST_SCALE, READABLE_SCALE, LARGEST_SCALE, ZOOM_STEP] = [0.03, 0.7, 4, 1.4];
const PADDING = 28;
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const collator = new Intl.Collator("en", { numeric: true });

// A count can pass the largest number, so it sorts by its logarithm.
function magnitude(cell) {
  if (cell.dataset.sort) return Number(cell.dataset.sort);
  const [digits, exponent = 0] = cell.textContent.replace(/[^\d.e]/g, "").split("e");
  if (!digits) return -2;
  return Number(digits) ? Math.log10(Number(digits)) + Number(exponent) + 10 : -1;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const numeric = heading.classList.contains("number");
  const descending = heading.ariaSort ? heading.ariaSort === "ascending" : numeric;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = descending ? "descending" : "ascending";
  const keyOf = numeric ? magnitude : (cell) => cell.textContent;
  const compare = numeric ? (a, b) => a - b : collator.compare;
  const keyed = [...body.rows].map((row) => [keyOf(row.cells[heading.cellIndex]), row]);
  keyed.sort(([a], [b]) => (descending ? compare(b, a) : compare(a, b)));
  for (const [, row] of keyed) body.append(row);
}

function filter(table, query) {
  const words = query.toLowerCase().split(/\s+/);
  for (const row of table.tBodies[0].rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
}

function equipTable(panel) {
  const table = panel.querySelector("table");
  for (const heading of all("th", table)) {
    heading.replaceChildren(make("button", { textContent: heading.textContent.trim() }));
    heading.onclick = () => sortBy(heading);
  }
  if (table.tBodies[0].rows.length < FILTER_FROM_ROWS && table.id !== "cases") return;
  const box = make("input", { type: "search", placeholder: "filter", ariaLabel: "Filter the rows" });
  box.oninput = () => filter(table, box.value);
  panel.querySelector("h3").append(box);
}

// The pane scrolls as any other does, so arrow keys and a finger pan it with no help from here.
class Viewer {
  constructor(figure) {
    this.pane = figure.querySelector(".canvas");
    this.svg = figure.querySelector("svg");
    this.whole = this.svg.viewBox.baseVal;
    const suspects = all(".suspect", this.svg);
    const actions = [
      ["+", "Zoom in", () => this.zoom(ZOOM_STEP)],
      ["−", "Zoom out", () => this.zoom(1 / ZOOM_STEP)],
      ["Suspects", "Fit the suspects", () => this.fit(suspects)],
      ["Whole", "Fit the whole drawing", () => this.fit([])],
    ];
    const buttons = actions.map(([textContent, title, onclick]) =>
      make("button", { textContent, title, ariaLabel: title, onclick }),
    );
    buttons[2].hidden = !suspects.length;
    figure.querySelector(".tools").append(...buttons);
    this.pane.onkeydown = (event) => {
      const button = buttons[{ "+": 0, "=": 0, "-": 1, s: 2, 0: 3 }[event.key]];
      if (!event.ctrlKey && !event.metaKey) button?.click();
    };
    this.pane.onwheel = (event) => {
      // Otherwise a reader who scrolls down the page would be caught by the drawing.
      if (!event.ctrlKey && document.activeElement !== this.pane) return;
      event.preventDefault();
      this.zoom(ZOOM_STEP ** -Math.max(-1, Math.min(1, event.deltaY / 60)), event);
    };
    this.pane.onpointermove = (event) => {
      if (event.buttons !== 1 || event.pointerType === "touch") return;
      this.pane.setPointerCapture(event.pointerId);
      this.pane.scrollBy(-event.movementX, -event.movementY);
    };
    const across = this.pane.clientWidth / this.whole.width;
    const height = this.whole.height * (across < READABLE_SCALE ? 1 : Math.min(1, across));
    this.pane.style.height = `min(62vh, ${height + PADDING}px)`;
    figure.classList.add("zoomable");
    this.fit([]);
    if (this.scale < READABLE_SCALE) this.fit(suspects);
  }

  get scale() {
    return this.svg.getBoundingClientRect().width / this.whole.width;
  }

  set scale(scale) {
    this.svg.style.width = `${this.whole.width * Math.max(SMALLEST_SCALE, Math.min(LARGEST_SCALE, scale))}px`;
  }

  get middle() {
    const { left, top } = this.pane.getBoundingClientRect();
    return { x: left + this.pane.clientWidth / 2, y: top + this.pane.clientHeight / 2 };
  }

  // The point `at` of the window stays over the same point of the drawing.
  zoom(factor, at = this.middle) {
    const before = this.svg.getBoundingClientRect();
    this.scale *= factor;
    const after = this.svg.getBoundingClientRect();
    const grown = after.width / before.width;
    this.pane.scrollBy(after.left + (at.x - before.left) * grown - at.x, after.top + (at.y - before.top) * grown - at.y);
  }

  bounds(shapes) {
    const boxes = (shapes.length ? shapes.map((shape) => shape.querySelector("rect")) : [this.svg]).map((each) =>
      each.getBoundingClientRect(),
    );
    const [left, top] = ["left", "top"].map((side) => Math.min(...boxes.map((box) => box[side])));
    const [right, bottom] = ["right", "bottom"].map((side) => Math.max(...boxes.map((box) => box[side])));
    return new DOMRect(left, top, right - left, bottom - top);
  }

  // With no shapes, the whole drawing.
  fit(shapes) {
    const { width, height } = this.bounds(shapes);
    const room = Math.min((this.pane.offsetWidth - PADDING) / width, (this.pane.offsetHeight - PADDING) / height);
    this.scale = Math.min(1, this.scale * room);
    const box = this.bounds(shapes);
    this.pane.scrollBy(box.x + box.width / 2 - this.middle.x, box.y + box.height / 2 - this.middle.y);
  }
}

function shapesOf(section, keys) {
  return all(keys.split(" ").map((key) => `[data-key="${key}"]`).join(), section);
}

// Pointing at a row lights its part or wires, and pointing at those lights their rows.
function light(section, target) {
  for (const element of all(".lit", section)) element.classList.remove("lit");
  const source = target?.closest("[data-keys], [data-key]");
  if (!source) return;
  const { key, keys = key } = source.dataset;
  const rows = key ? all(`[data-keys~="${key}"]`, section) : [source];
  for (const element of [...shapesOf(section, keys), ...rows]) element.classList.add("lit");
}

function equipCase(section) {
  all(".panel", section).forEach(equipTable);
  const figure = section.querySelector("figure");
  if (!figure) return;
  const viewer = new Viewer(figure);
  let chosen = null;
  for (const row of all("[data-keys]", section)) {
    const shapes = shapesOf(section, row.dataset.keys);
    if (!shapes.length) continue;
    const [cell] = row.cells;
    cell.replaceChildren(make("button", { textContent: cell.textContent, title: "Show in the schematic" }));
    row.classList.add("drawn");
    row.onclick = () => {
      light(section, (chosen = row));
      viewer.fit(row.dataset.keys.includes(" ") ? shapes : shapes.slice(0, 1));
      viewer.pane.scrollIntoView({ block: "nearest" });
    };
  }
  // Scrolling moves the page under a still pointer, which must not put out the chosen part.
  for (const type of ["pointermove", "focusin"])
    section.addEventListener(type, (event) => light(section, event.target.closest("[data-keys], [data-key]") ?? chosen));
  section.onpointerleave = () => light(section, chosen);
}

async function unpack(section) {
  if (!section.dataset.packed) return;
  const bytes = Uint8Array.from(atob(section.dataset.packed), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const html = await new Response(stream).text();
  if (!section.dataset.packed) return;
  delete section.dataset.packed;
  section.innerHTML = html;
}

async function openCase() {
  const wanted = location.hash;
  const named = /^#case-\d+$/.test(wanted) && document.querySelector(wanted);
  const section = named || document.querySelector(firstToSee);
  if (!section) return;
  await unpack(section);
  if (location.hash !== wanted) return;
  document.querySelector(".case.open")?.classList.remove("open");
  document.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
  section.classList.add("open");
  const row = document.querySelector(`#cases a[href="#${section.id}"]`).closest("tr");
  row.ariaCurrent = "true";
  const list = row.closest(".scroll");
  const [inner, outer] = [row, list].map((each) => each.getBoundingClientRect());
  if (inner.top < outer.top || inner.bottom > outer.bottom) list.scrollTop += inner.top - outer.top - outer.height / 2;
  if (!equipped.has(section)) equipCase(section);
  equipped.add(section);
  if (!named) return;
  section.focus({ preventScroll: true });
  const { top } = section.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) section.scrollIntoView();
}

async function printEveryCase() {
  for (const section of all("[data-packed]")) await unpack(section);
  document.body.classList.add("every-case");
  addEventListener("afterprint", () => document.body.classList.remove("every-case"), { once: true });
  print();
}

const equipped = new Set();
const firstToSee = document.querySelector("#cases .attention a")?.hash ?? ".case";
document.body.classList.add("scripted");
all("aside .panel").forEach(equipTable);
document.querySelector("#cases tbody").onclick = (event) => {
  const link = event.target.closest("tr")?.querySelector("a");
  if (link) location.hash = link.hash;
};
if (document.body.classList.contains("many")) {
  const button = make("button", { textContent: "Print every case", onclick: printEveryCase });
  document.querySelector("header").append(button);
}
addEventListener("hashchange", openCase);
openCase();
