// What any page is built from. Text enters the page only as text nodes, never as markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.color = "#596474";
Chart.defaults.borderColor = "#eceef2";
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.display = false;

// element("p.note", "text", child, ...)
function element(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children);
  return node;
}

function card(title, note, ...children) {
  return element("section.card", element("h2", title), element("p.note", note), ...children);
}

function table(headings, rows) {
  const head = element("tr", ...headings.map((text) => element("th", text)));
  return element("div.scroll", element("table", element("thead", head), element("tbody", ...rows)));
}

// Three digits, with an exponent where that is shorter.
function short(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size === 0 || (size >= 0.01 && size < 1e6)) {
    return value.toLocaleString("en", size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  }
  return value.toExponential(2).replace(/\.?0*e\+?/, "e");
}

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

// The least and the greatest. Math.min(...values) fails on a long trace.
function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)],
                       [Infinity, -Infinity]);
}

// The look of series 0, 1, ...: colours that stay apart with colour blindness, and then dashes.
function pen(index) {
  const colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#444444"];
  const round = Math.floor(index / colours.length) % 3;
  return {
    colour: colours[index % colours.length],
    dash: [[], [8, 4], [2, 3]][round],
    style: ["solid", "dashed", "dotted"][round],
  };
}

function swatch({ colour, style }) {
  const node = element("span.swatch");
  Object.assign(node.style, { borderTopColor: colour, borderTopStyle: style });
  return node;
}

function line(label, points, { colour, dash }, options = {}) {
  return { label, data: points, showLine: true, borderColor: colour, backgroundColor: colour,
           borderDash: dash, borderWidth: 2, pointRadius: 0, pointHitRadius: 4, ...options };
}

// The area between two lines.
function band(lows, highs, ink) {
  const edge = { borderWidth: 0, pointHitRadius: 0, backgroundColor: `${ink.colour}2e`, order: 1 };
  return [line("", lows, ink, edge), line("", highs, ink, { ...edge, fill: "-1" })];
}

function linearAxis(title, options = {}) {
  return { type: "linear", title: { display: true, text: title }, ...options };
}

// Its ticks are the given ones, or else powers of ten: at most about eight.
function logAxis(title, min, max, values = null, name = short) {
  const [first, last] = [Math.ceil(Math.log10(min) - 1e-9), Math.floor(Math.log10(max) + 1e-9)];
  const stride = Math.max(1, Math.ceil((last - first) / 8));
  const powers = [];
  for (let power = last; power >= first; power -= stride) powers.unshift(Number(`1e${power}`));
  return {
    type: "logarithmic", min, max,
    title: { display: true, text: title },
    afterBuildTicks: (axis) => { axis.ticks = (values ?? powers).map((value) => ({ value })); },
    ticks: { callback: (value) => name(value) },
  };
}

// A box for a chart. Once the box is in the page, draw() fills it, anew each time.
function plot(description) {
  const canvas = element("canvas");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", description);
  const label = ({ dataset, raw }) => `${dataset.label}: ${raw.text ?? `${short(raw.y)} at ${short(raw.x)}`}`;
  const tooltip = { filter: ({ dataset }) => dataset.label !== "", callbacks: { title: () => "", label } };
  return {
    box: element("div.plot", canvas),
    draw(datasets, x, y) {
      Chart.getChart(canvas)?.destroy();
      new Chart(canvas, {
        type: "scatter",
        data: { datasets },
        options: { scales: { x, y }, interaction: { mode: "nearest", intersect: false }, plugins: { tooltip } },
      });
    },
  };
}
