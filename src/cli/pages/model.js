// The cards on a fitted model: its coefficients, and how its predictions meet the labels.
"use strict";

const MOST_PLOTTED = 60; // More names would not be legible.

function coefficientsOf(facts) {
  if (!facts.coefficient_name) {
    return (facts.largest_features ?? []).map((feature, i) => ({
      name: facts.largest_classes ? `${feature} (${facts.largest_classes[i]})` : feature,
      estimate: facts.largest_weights[i], low: null,
    }));
  }
  const parts = ["name", "estimate", "standard_error", "z", "p", "low", "high"];
  return facts.coefficient_name.map((_, i) =>
    Object.fromEntries(parts.map((part) => [part, facts[`coefficient_${part}`][i]])));
}

// The intercept would set the scale, so it is left to the table.
function coefficientPlot(facts, coefficients) {
  const all = coefficients.slice(facts.coefficient_name && facts.has_intercept ? 1 : 0);
  const surest = new Set(all.toSorted((a, b) => Math.abs(b.z ?? 0) - Math.abs(a.z ?? 0)).slice(0, MOST_PLOTTED));
  const shown = all.filter((one) => surest.has(one));
  const note = !facts.coefficient_name ? "The largest weights, in the data's own units."
    : `Weights with their 95% intervals${shown.length < all.length ? `: the ${MOST_PLOTTED} of greatest |z|` : ""}.`;
  const chart = plot("Coefficients");
  chart.box.style.height = `${Math.max(330, 70 + 18 * shown.length)}px`;
  const draw = () => chart.draw(
    [line("weight", shown.map((one, y) => ({ x: one.estimate, y, text: `${short(one.estimate)} for ${one.name}` })),
          pen(0), { showLine: false, pointRadius: 3 }),
     ...shown.flatMap((one, y) => one.low === null ? [] : [line("", [{ x: one.low, y }, { x: one.high, y }], pen(0))]),
     line("", [{ x: 0, y: -0.5 }, { x: 0, y: shown.length - 0.5 }], pen(7), { borderWidth: 1 })],
    linearAxis("weight"),
    { type: "linear", reverse: true, min: -0.5, max: shown.length - 0.5,
      afterBuildTicks: (axis) => { axis.ticks = shown.map((_, value) => ({ value })); },
      ticks: { autoSkip: false, callback: (value) => shown[value].name } });
  return shown.length > 0 ? [{ card: card("Coefficients", note, chart.box), draw }] : [];
}

function decilePlot({ deciles, held_out }) {
  const chart = plot("Observed against predicted, by decile");
  const series = (measure, ink) => line(measure, deciles.map((one, i) => ({ x: i + 1, y: one[measure] })), ink, { pointRadius: 3 });
  const note = `The ${held_out ? "test" : "training"} rows in tenths, from the lowest predictions up. ` +
    "With an exposure, the means are per unit of it.";
  const key = element("p", swatch(pen(0)), "observed ", swatch(pen(1)), "predicted");
  const draw = () => chart.draw([series("observed", pen(0)), series("predicted", pen(1))],
                                linearAxis("decile", { ticks: { stepSize: 1 } }), linearAxis("mean"));
  return deciles.length > 0 ? [{ card: card("Observed against predicted", note, key, chart.box), draw }] : [];
}

function coefficientTable(facts, coefficients) {
  const precise = (value) => value?.toPrecision(6) ?? "–";
  const rows = coefficients.map((one) => element("tr", ...[
    one.name, precise(one.estimate), precise(one.standard_error), short(one.z), short(one.p), precise(one.low), precise(one.high),
  ].map((text) => element("td", text))));
  const bias = " The l2 penalty pulls the weights towards 0, and the errors leave that bias out.";
  return card("Table of coefficients",
    `With ${facts.standard_errors} standard errors. The deviance is ${precise(facts.deviance)}, and the dispersion ` +
    `${precise(facts.dispersion)}.${facts.l2 > 0 ? bias : ""}`,
    table(["name", "estimate", "standard error", "z", "p", "2.5%", "97.5%"], rows));
}

// Adds them to the page, if the report has a model.
function showModel() {
  if (!data.model) return;
  const { facts } = data.model;
  const coefficients = coefficientsOf(facts);
  const figures = [...coefficientPlot(facts, coefficients), ...decilePlot(data.model)];
  document.querySelector("main").append(element("div.cards", ...figures.map((figure) => figure.card)),
                                        ...(facts.coefficient_name ? [coefficientTable(facts, coefficients)] : []));
  for (const { draw } of figures) draw();
}
