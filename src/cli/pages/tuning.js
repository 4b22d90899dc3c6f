// The report of `tune`.
"use strict";

const isBest = (point) => point.value === data.best.value;
const percent = (share) => `${(100 * share).toFixed(2)}%`;

// `measure` gives a point's mean and its standard error.
function drawPath(chart, title, measure) {
  const at = (errors) => (point) =>
    ({ x: point.value, y: measure(point).mean + errors * measure(point).standard_error });
  const [weakest, strongest] = extent(data.path.map((point) => point.value));
  const narrow = strongest < 100 * weakest;
  chart.draw([line("chosen", [at(0)(data.best)], pen(1), { pointRadius: 6 }),
              line(title, data.path.map(at(0)), pen(0), { pointRadius: 2 }),
              ...band(data.path.map(at(-1)), data.path.map(at(1)), pen(0))],
             logAxis(data.penalty, weakest / 1.5, strongest * 1.5, narrow ? [weakest, strongest] : null),
             linearAxis(title));
}

function pathTable() {
  const rows = data.path.map((point) => {
    const cells = [short(point.value), point.loss.mean?.toPrecision(6) ?? "–", short(point.loss.standard_error),
                   point.accuracy ? percent(point.accuracy.mean) : "–", short(point.nonzero_weights),
                   `${point.converged}/${data.folds}`];
    return element("tr", ...cells.map((text) => element("td", isBest(point) ? element("strong", text) : text)));
  });
  return table([data.penalty, "held-out loss", "standard error", "accuracy", "non-zero weights", "converged"], rows);
}

function build() {
  const spread = "The mean over the folds, with a band of one standard error.";
  const figures = [
    ["Held-out loss", spread, (point) => point.loss],
    ...(data.best.accuracy ? [["Held-out accuracy", spread, (point) => point.accuracy]] : []),
    ...(data.penalty !== "l2"
      ? [["Non-zero weights", "The mean over the folds.", (point) => ({ mean: point.nonzero_weights, standard_error: 0 })]] : []),
  ].map(([title, note, measure]) => ({ title, note, measure, chart: plot(`${title} against ${data.penalty}`) }));

  document.title = `unisum tune ${data.data}`;
  const size = [counted(data.rows, "row"), counted(data.features, "feature"), counted(data.folds, "fold")];
  document.querySelector("main").append(
    element("header", element("h1", document.title), element("p", size.join(" · ")),
      element("p.note", `By the held-out ${data.metric}, the best ${data.penalty} is ${short(data.best.value)}. ` +
        "The model is refitted with it on all rows.")),
    element("div.cards", ...figures.map(({ title, note, chart }) => card(title, note, chart.box))),
    card("The path", "From the strongest penalty down. Bold: the one chosen.", pathTable()));
  for (const { title, measure, chart } of figures) drawPath(chart, title.toLowerCase(), measure);
}

build();
showModel();
