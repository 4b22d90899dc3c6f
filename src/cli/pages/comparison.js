// The report of `compare`, and of `train` as a comparison of one.
"use strict";

const GUIDE = { colour: "#8a94a3", dash: [3, 3] };
const orInfinity = (value) => value ?? Infinity;
const ascending = (one, other) => (one < other ? -1 : one > other ? 1 : 0);
const powerOfTen = (round, value) => 10 ** round(Math.log10(value));

// The sooner at the target the better; short of it, the lower the error.
function byMerit(one, other) {
  const compare = (measure) => ascending(orInfinity(one[measure].median), orInfinity(other[measure].median));
  return compare("epochs_to_target") || compare("error");
}

const methods = [...new Set(data.summary.map((row) => row.method))].map((name, index) => {
  const rows = data.summary.filter((row) => row.method === name).sort((a, b) => a.step - b.step);
  return { name, rows, best: [...rows].sort(byMerit)[0], ink: pen(index), shown: true };
});
const steps = [...new Set(data.summary.map((row) => row.step))].filter(Boolean).sort(ascending);
const tested = data.runs[0].trace.test_loss.length > 0;
const repeats = data.summary[0].runs;
let chosenStep = null;  // Null for each method's best.

function heading() {
  const { objective, source, gap } = data.reference;
  const origin = { given: "as given", auto: "from a tight solve by auto", runs: "the least objective seen" }[source];
  const proof = gap === null ? "No bound on F* is proven." : `It is proven to be at most ${short(gap)} above F*.`;
  const size = [counted(data.rows, "row"), counted(data.features, "feature"), counted(data.ranks, "rank"),
                counted(data.runs.length, "run")];
  const clock = data.command === "compare" ? "leave out the cost of watching the runs" : "include the checks of the objective";
  document.title = `unisum ${data.command} ${data.data}`;
  return element("header",
    element("h1", document.title),
    element("p", size.join(" · ")),
    element("p.note", `The error is F − ${objective?.toPrecision(12)}, ${origin}. ${proof} It starts at ` +
      `${short(data.start_objective - objective)}, and the target is ${short(data.target_error)}. Seconds and bytes ${clock}.`),
    ...data.warnings.map((text) => element("p.warning", text)));
}

// Curves ------------------------------------------------------------------------------------------

// A method that lacks the chosen step is shown at its best.
function shownRow(method) {
  return method.rows.find((row) => chosenStep !== null && row.step === chosenStep) ?? method.best;
}

// Every repeat of the shown rows; the one with the median final error is bold.
function curves(cost, values) {
  return methods.filter((method) => method.shown).flatMap((method) => {
    const { step } = shownRow(method);
    const runs = data.runs.filter((run) => run.method === method.name && run.step === step)
      .sort((one, other) => ascending(orInfinity(one.error), orInfinity(other.error)));
    return runs.map((run, place) => {
      const points = values(run.trace).map((y, k) => ({ x: run.trace[cost][k], y })).filter(({ y }) => y !== null);
      const label = `${method.name}${step ? ` at step ${short(step)}` : ""}, seed ${run.seed}` +
        (run.status === "diverged" ? ", diverged" : "");
      const faint = { borderColor: `${method.ink.colour}40`, borderWidth: 1, order: 1 };
      const bold = { pointRadius: points.length === 1 ? 3 : 0 };
      return line(label, points, method.ink, place === Math.floor((runs.length - 1) / 2) ? bold : faint);
    });
  });
}

const pointsOf = (lines) => lines.flatMap((one) => one.data);

// Moves what lies beyond an axis to its edge, where the tooltip still tells the truth.
function confine(points, low, high) {
  for (const point of points.filter(({ y }) => y < low || y > high)) {
    point.text = `${short(point.y)} at ${short(point.x)}`;
    point.y = Math.min(Math.max(point.y, low), high);
  }
}

function drawErrors(chart, cost, title) {
  const { objective: reference } = data.reference;
  const lines = curves(cost, (trace) => trace.objective.map((value) => (value === null ? null : value - reference)));
  if (data.command === "train") {
    const gaps = curves(cost, (trace) => trace.gap);
    lines.push(...gaps.map((gap) => ({ ...gap, label: "proven gap", borderDash: [6, 4], borderWidth: 1 })));
  }
  const points = pointsOf(lines);
  const first = data.start_objective - reference > 0 ? data.start_objective - reference : 1;
  const [least, most] = extent([first, data.target_error, ...points.map(({ y }) => y)].filter((y) => y > 0));
  const low = powerOfTen(Math.floor, Math.max(least, 1e-14 * first) / 1.1);
  const high = Math.min(2 * most, 1e3 * first);
  confine(points, low, high);
  const end = extent(points.map(({ x }) => x))[1];
  if (end > 0 && data.target_error > 0) {
    lines.push(line("target", [0, end].map((x) => ({ x, y: data.target_error })), GUIDE, { borderWidth: 1 }));
  }
  chart.draw(lines, costAxis(title, end, cost === "bytes_exchanged" ? inBytes : short), logAxis("error", low, high));
}

function costAxis(title, end, spell = short) {
  const ticks = { includeBounds: false, callback: (value) => spell(value) };
  return linearAxis(title, { min: 0, max: end > 0 ? 1.01 * end : 1, ticks });
}

function inBytes(count) {
  const power = Math.min(Math.floor(Math.log10(Math.max(count, 1)) / 3), 4);
  return `${short(count / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

// The axis ends a little above the first loss, or the first few steps would flatten the rest.
function drawTestLoss(chart) {
  const lines = curves("epochs", (trace) => trace.test_loss);
  const [least, most] = extent(pointsOf(lines).map(({ y }) => y));
  const first = extent(lines.flatMap((one) => one.data.slice(0, 1)).map(({ y }) => y))[1];
  const high = Math.min(most, first > least ? first + (first - least) / 4 : first + Math.abs(first));
  confine(pointsOf(lines), least, high);
  chart.draw(lines, costAxis("epochs", extent(pointsOf(lines).map(({ x }) => x))[1]), linearAxis("test loss"));
}

// Steps to the target -----------------------------------------------------------------------------

// Steps lie on a logarithmic axis, and each method without one has a column to their right. Runs
// that never reach the target have a row of their own, above all others.
function drawSensitivity(chart) {
  const counts = data.summary.flatMap((row) => Object.values(row.steps_to_target)).filter((count) => count !== null);
  const low = counts.length > 0 ? powerOfTen(Math.floor, Math.max(extent(counts)[0], 1)) : 1;
  const top = Math.max(extent([...counts, ...data.runs.map((run) => run.iterations)])[1], low);
  const never = top * Math.max((top / low) ** 0.15, 1.5);
  const height = (count) => (count === null ? never : Math.max(count, low));

  const spacing = steps.length > 1 ? (steps.at(-1) / steps[0]) ** (1 / Math.min(steps.length - 1, 10)) : 10;
  const columns = new Map(steps.map((step) => [step, short(step)]));
  let free = steps.at(-1) ?? 1;
  const lines = methods.filter((method) => method.shown).flatMap(({ name, rows, ink }) => {
    if (rows[0].step === null) columns.set(free *= spacing, name);
    const points = (quantile) => rows.map((row) => ({
      x: row.step ?? free,
      y: height(row.steps_to_target[quantile]),
      text: `${spread(row.steps_to_target, "never").join(" ")}; ${row.reached} of ${row.runs} reached it`,
    }));
    const [lows, highs] = [points("low"), points("high")];
    const fills = rows.map((row) => (row.steps_to_target.median === null ? "#fff" : ink.colour));
    const bar = { borderColor: `${ink.colour}50`, borderWidth: 9, borderDash: [], pointHitRadius: 0 };
    return [...(rows.length > 1 ? band(lows, highs, ink) : [line("", [...lows, ...highs], ink, bar)]),
            line(name, points("median"), ink, { pointRadius: 4, pointBackgroundColor: fills })];
  });

  const [left, right] = extent(columns.size > 0 ? [...columns.keys()] : [1]);
  const margin = Math.sqrt(spacing);
  const x = logAxis(steps.length > 0 ? "initial step" : "method", left / margin, right * margin,
                    [...columns.keys()], (value) => columns.get(value));
  const heights = [];
  for (let count = low; count <= top; count *= 10) {
    heights.push(...(top / low < 200 ? [1, 2, 5] : [1]).map((digit) => digit * count).filter((y) => y <= top));
  }
  chart.draw(lines, x, logAxis("steps to the target", low / 1.15, never * Math.sqrt(never / top),
                               [...heights, never], (count) => (count === never ? "never" : short(count))));
}

// Summary -----------------------------------------------------------------------------------------

// The median, and then the band unless it is a single value.
function spread({ median, low, high }, absent, spell = short) {
  const [middle, from, to] = [median, low, high].map((value) => (value === null ? absent : spell(value)));
  return from === to ? [middle] : [middle, `(${from} to ${to})`];
}

function summaryTable() {
  const cell = ([median, ...range]) => element("td", median, ...range.flatMap((text) => [" ", element("span.note", text)]));
  const median = ({ median: value }) => element("td", short(value));
  const rows = methods.flatMap(({ name, rows: own, best, ink }) => own.map((row) => element(
    row === best && own.length > 1 ? "tr.best" : "tr",
    element("td", swatch(ink), name),
    element("td", short(row.step)),
    cell(spread(row.error, "diverged")),
    ...(tested ? [element("td", row.test_loss.median?.toPrecision(5) ?? "–")] : []),
    element(row.diverged > 0 ? "td.warning" : "td", `${row.diverged} of ${row.runs}`),
    element("td", `${row.reached} of ${row.runs}`),
    cell(spread(row.steps_to_target, "never")),
    median(row.epochs_to_target),
    median(row.seconds_to_target))));
  return table(["method", "step", "final error", ...(tested ? ["test loss"] : []), "diverged", "reached target",
                "in steps", "in epochs", "in seconds"], rows);
}

// The page ----------------------------------------------------------------------------------------

function controls(redraw) {
  const legend = methods.map((method) => {
    const box = Object.assign(element("input"), { type: "checkbox", checked: true });
    box.onchange = () => { method.shown = box.checked; redraw(); };
    method.stepNote = element("span.note");
    return element("label", box, swatch(method.ink), method.name, method.stepNote);
  });
  const menu = element("select", element("option", "each method's best step"),
                       ...steps.map((step) => element("option", `step ${short(step)}`)));
  menu.onchange = () => { chosenStep = steps[menu.selectedIndex - 1] ?? null; redraw(); };
  const swept = methods.some((method) => method.rows.length > 1);
  return element("div.card.controls", ...legend, ...(swept ? [element("label", "Curves at ", menu)] : []));
}

function build() {
  const drawings = [];
  const figure = (title, note, draw) => {
    const chart = plot(title);
    drawings.push(() => draw(chart));
    return card(title, note, chart.box);
  };
  const redraw = () => {
    for (const method of methods) {
      const { step } = shownRow(method);
      method.stepNote.textContent = step ? ` at ${short(step)}` : "";
    }
    drawings.forEach((draw) => draw());
  };

  const key = data.command === "train" ? "Dashed, or a lone dot: the proven gap. Grey: the target."
    : `${repeats > 1 ? "Bold: the median repeat. Faint: the others. " : ""}Grey: the target.`;
  const errors = (cost, title) => figure(`Error against ${title}`, key, (chart) => drawErrors(chart, cost, title));
  const figures = [
    errors("epochs", "epochs"),
    errors("seconds", "seconds"),
    ...(data.ranks > 1 ? [errors("bytes_exchanged", "bytes exchanged")] : []),
    ...(tested ? [figure("Test loss", "The mean loss on the held-out rows, without penalties.", drawTestLoss)] : []),
    figure("Steps to the target", `${repeats > 1 ? `The median of ${repeats} runs, and the band from 5% to 95%. ` : ""}` +
           "Hollow: not reached within the budget.", drawSensitivity),
  ];
  const absent = [...(data.ranks > 1 ? [] : ["One rank exchanges no bytes; run under mpirun for that chart."]),
                  ...(tested ? [] : ["Add --test DATA for a chart of the test loss."])];
  document.querySelector("main").append(
    heading(), controls(redraw), element("div.cards", ...figures), element("p.note", absent.join(" ")),
    card("Summary", "Medians over the repeats, with the band from 5% to 95%. Bold: the step at which a method reaches " +
         "the target in the fewest epochs or, failing that, ends lowest.", summaryTable()));
  redraw();
}

build();
showModel();
