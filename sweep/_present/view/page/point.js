// The trajectory, phase portrait, equilibria and eigenvalues of one point.

import { CONFIG, asText, ask, byId, chooser, element, shown } from "./common.js";

const COLOURS = ["#0072b2", "#e69f00", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#000000"];
const SYMBOLS = { stable: "circle", unstable: "circle-open", marginal: "diamond-open" };
const MOST_LINES = 14, MOST_EIGENVALUES = 8;
const DECADES = 30; // The most that a logarithmic axis shows.

let latest = 0, plane = null, logarithmic = false;

export async function showPoint(query) {
  const mine = ++latest;
  byId("point").textContent = "Computing this point…";
  try {
    const point = await ask("point", query);
    if (mine !== latest) return;
    byId("details").hidden = false;
    byId("facts").textContent = point.facts.map(([name, value]) => `${name}: ${shown(value)}`).join(" · ");
    listEquilibria(point);
    await drawFigures(point);
    byId("point").textContent = `At ${point.at.map(([name, value]) => `${name} = ${shown(value)}`).join(", ") || "the one point"}`;
  } catch (error) {
    if (mine !== latest) return;
    byId("details").hidden = true;
    byId("point").textContent = error.message;
  }
}

function valueAxis(title, values) {
  const axis = { title: { text: title }, automargin: true, exponentformat: "power" };
  const positive = values.filter((each) => each > 0);
  if (!logarithmic || !positive.length) return axis;
  const [low, high] = [Math.min, Math.max].map((pick) => Math.log10(positive.reduce((a, b) => pick(a, b))));
  return { ...axis, type: "log", range: [Math.max(low, high - DECADES) - 0.2, high + 0.2] };
}

async function drawFigures(point) {
  const { states, trajectory, equilibria } = point, names = states.map((each) => each.name);
  const infected = states.map((each) => each.infected);
  plane ??= [Math.max(infected.indexOf(false), 0), infected.includes(true) ? infected.lastIndexOf(true) : Math.min(1, names.length - 1)];
  const again = (action) => (value) => { action(value); drawFigures(point); };
  const box = element("input", { type: "checkbox", name: "logarithmic", checked: logarithmic });
  box.addEventListener("change", again(() => { logarithmic = box.checked; }));
  byId("plane").replaceChildren(
    element("label", {}, box, "logarithmic"),
    ...["portrait across", "portrait up"].map((label, side) => chooser(label, names, plane[side], again((index) => { plane[side] = index; }))),
  );

  const margin = { t: 10, r: 10, b: 45 }, lines = trajectory.slice(0, MOST_LINES);
  const series = lines.map((y, index) => ({
    x: point.times, y, name: asText(names[index]), mode: "lines",
    line: { color: COLOURS[index % COLOURS.length], dash: index < COLOURS.length ? "solid" : "dash" },
  }));
  const time = { title: { text: point.unit ? `time (${asText(point.unit)})` : "time" } };
  await Plotly.react(byId("series"), series, { margin, showlegend: true, xaxis: time, yaxis: valueAxis("", lines.flat()) }, CONFIG);

  const [x, y] = plane.map((index) => trajectory[index]);
  const marks = Object.entries(SYMBOLS).map(([word, symbol]) => {
    const found = equilibria.filter((each) => each.stability === word);
    const [across, up] = plane.map((index) => found.map((each) => each.x[index]));
    return { x: across, y: up, name: word, mode: "markers", marker: { symbol, size: 10, color: "#222" } };
  });
  const path = [{ x, y, name: "trajectory", mode: "lines" }, { x: [x[0]], y: [y[0]], name: "start", mode: "markers" }];
  const [across, up] = plane.map((index) => asText(names[index]));
  const layout = { margin, colorway: [COLOURS[0]], xaxis: { title: { text: across } }, yaxis: valueAxis(up, y) };
  await Plotly.react(byId("phase"), [...path, ...marks], layout, CONFIG);
}

function listEquilibria({ states, equilibria }) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((text) => element(tag, { textContent: text })));
  const eigenvalues = ({ real, imaginary }) => real.slice(0, MOST_EIGENVALUES).map((part, index) =>
    shown(part) + (imaginary[index] ? ` ${imaginary[index] < 0 ? "−" : "+"} ${shown(Math.abs(imaginary[index]))}i` : ""));
  const place = ({ x }) => x.flatMap((value, index) => (value === null ? [] : `${states[index].name} = ${shown(value)}`));
  const rows = equilibria.map((each) =>
    row("td", [each.stability, place(each).join(", "), eigenvalues(each).join(", ") + (each.real.length > MOST_EIGENVALUES ? ", …" : "")]));
  byId("equilibria").replaceChildren(...(rows.length ? [row("th", ["equilibrium", "state", "eigenvalues"]), ...rows] : []));
}
