"use strict";
const FILTER_FROM_ROWS = 2;
const SMALLEST_READABLE_SCALE = 0.6;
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
  if (table.tBodies[0].rows.length < FILTER_FROM_ROWS) return;
  const box = make("input", { type: "search", placeholder: "filter", ariaLabel: "Filter the rows" });
  box.oninput = () => filter(table, box.value);
  panel.querySelector("h3").append(box);
}

function centre(shape) {
  const canvas = shape.closest(".canvas");
  const [inner, outer] = [shape.querySelector("rect"), canvas].map((e) => e.getBoundingClientRect());
  if (inner.left < outer.left || inner.right > outer.right)
    canvas.scrollLeft += inner.left - outer.left - (outer.width - inner.width) / 2;
  if (inner.top < outer.top || inner.bottom > outer.bottom)
    canvas.scrollTop += inner.top - outer.top - (outer.height - inner.height) / 2;
}

function equipFigure(figure) {
  const [canvas, svg] = [".canvas", "svg"].map((selector) => figure.querySelector(selector));
  const scale = Math.min(canvas.clientWidth / svg.clientWidth, canvas.clientHeight / svg.clientHeight);
  if (scale >= 1) return;
  const button = make("button");
  const fit = (on) => {
    figure.classList.toggle("fit", on);
    button.textContent = on ? "Zoom in" : "Zoom out";
    const first = [4, 3, 2, 1].map((shade) => svg.querySelector(`.shade${shade}`)).find(Boolean);
    if (first) centre(first);
  };
  button.onclick = () => fit(!figure.classList.contains("fit"));
  figure.append(button);
  fit(scale >= SMALLEST_READABLE_SCALE);
}

// Pointing at a row lights its part or wires, and pointing at those lights their rows.
function light(section, target) {
  for (const element of all(".lit", section)) element.classList.remove("lit");
  const source = target?.closest("[data-keys], [data-key]");
  if (!source) return;
  const keys = (source.dataset.keys ?? source.dataset.key).split(" ");
  const shapes = all(keys.map((key) => `[data-key="${key}"]`).join(), section);
  const rows = source.dataset.key ? all(`[data-keys~="${keys[0]}"]`, section) : [source];
  for (const element of [...shapes, ...rows]) element.classList.add("lit");
  if (source.dataset.keys && shapes.length) centre(shapes[0]);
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
  const section = named || document.querySelector(".case");
  if (!section) return;
  await unpack(section);
  if (location.hash !== wanted) return;
  document.querySelector(".case.open")?.classList.remove("open");
  document.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
  section.classList.add("open");
  const row = document.querySelector(`#cases a[href="#${section.id}"]`).closest("tr");
  row.ariaCurrent = "true";
  if (named) row.scrollIntoView({ block: "nearest" });
  if (!section.onpointerover) {
    all(".panel", section).forEach(equipTable);
    all("figure", section).forEach(equipFigure);
    section.onpointerover = (event) => light(section, event.target);
    section.onpointerleave = () => light(section, null);
  }
  if (named) section.scrollIntoView();
}

async function printEveryCase() {
  for (const section of all("[data-packed]")) await unpack(section);
  document.body.classList.add("every-case");
  addEventListener("afterprint", () => document.body.classList.remove("every-case"), { once: true });
  print();
}

document.body.classList.add("scripted");
all("nav, #fleet .panel").forEach(equipTable);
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
