// The trajectory, phase portrait, equilibria and eigenvalues of one point.

import { CONFIG, NUMBERS, asText, ask, byId, chooser, element, replaceControls } from "./common.js";
import { query, state, store } from "./state.js";
import { listed, moment, shown } from "./words.js";

const COLOURS = ["#0072b2", "#e69f00", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#000000"];
const SYMBOLS = { stable: "circle", unstable: "circle-open", marginal: "diamond-open" };
const MOST_LINES = 14, MOST_EIGENVALUES = 8;
const DECADES = 30; // The most that a logarithmic axis shows.

const LAST_CYCLES = 12, MOST_CYCLES = 40; // A longer run is a solid band, so it opens on its last few.
const ZOOMABLE = { ...CONFIG, doubleClick: "reset" };
const INVITATION = byId("point").textContent;

let latest = null, edition = null, plane = null, logarithmic = false, wantsWhole = false;

// A sweep with nothing along its sides has one point, which needs no click.
export async function showPoint() {
  const asked = { ...query(), window: [], clicked: state.sides.length ? state.clicked : { at: [] } };
  const held = asked.indices.filter(([dim]) => store.axes.some((axis) => axis.name === dim));
  const mine = JSON.stringify([asked.edition, held, asked.clicked]);
  if (mine === latest) return;
  latest = mine;
  if (edition !== asked.edition) [edition, plane] = [asked.edition, null];
  byId("point").textContent = asked.clicked ? "Computing this point…" : INVITATION;
  byId("details").className = "stale";
  byId("details").hidden ||= !asked.clicked;
  if (!asked.clicked) return;
  try {
    const point = await ask("point", asked);
    if (mine !== latest) return;
    Object.assign(byId("details"), { hidden: false, className: "" });
    byId("facts").textContent = point.facts.map(([name, value]) => `${name}: ${shown(value)}`).join(" · ");
    listEquilibria(point);
    await drawFigures(point);
    if (mine === latest) byId("point").textContent = `At ${listed(point.at).join(", ") || "the one point"}`;
  } catch (error) {
    if (mine !== latest) return;
    latest = null;
    byId("details").hidden = true;
    byId("point").textContent = error.message;
  }
}

function valueAxis(title, values) {
  const axis = { ...NUMBERS, title: { text: title } };
  const positive = values.filter((each) => each > 0);
  if (!logarithmic || !positive.length) return axis;
  const [low, high] = [Math.min, Math.max].map((pick) => Math.log10(positive.reduce((a, b) => pick(a, b))));
  return { ...axis, type: "log", range: [Math.max(low, high - DECADES) - 0.2, high + 0.2] };
}

async function drawFigures(point) {
  const { states, equilibria, cycle } = point, names = states.map((each) => each.name), end = point.times.at(-1);
  const isLong = cycle && end - point.times[0] > MOST_CYCLES * cycle;
  const first = isLong && !wantsWhole ? point.times.findIndex((time) => time >= end - LAST_CYCLES * cycle) : 0;
  const times = point.times.slice(first), trajectory = point.trajectory.map((each) => each.slice(first));
  const spans = [`the last ${LAST_CYCLES} periods`, point.isWhole ? "the whole run" : `from ${shown(point.times[0])}`];
  const infected = states.map((each) => each.infected);
  plane ??= [Math.max(infected.indexOf(false), 0), infected.includes(true) ? infected.lastIndexOf(true) : Math.min(1, names.length - 1)];
  const again = (action) => (value) => { action(value); drawFigures(point); };
  const box = element("input", { type: "checkbox", name: "logarithmic", checked: logarithmic });
  box.addEventListener("change", again(() => { logarithmic = box.checked; }));
  replaceControls("plane", [
    ...(isLong ? [chooser("times", spans, Number(wantsWhole), again((index) => { wantsWhole = index > 0; }))] : []),
    element("label", {}, box, "logarithmic"),
    ...["portrait across", "portrait up"].map((label, side) => chooser(label, names, plane[side], again((index) => { plane[side] = index; }))),
  ]);

  const margin = { t: 10, r: 10, b: 45 }, lines = trajectory.slice(0, MOST_LINES);
  const clock = store.origin ? times.map(moment) : times;
  const series = lines.map((y, index) => ({
    x: clock, y, name: asText(names[index]), mode: "lines",
    line: { color: COLOURS[index % COLOURS.length], dash: index < COLOURS.length ? "solid" : "dash" },
  }));
  const time = store.origin ? { type: "date" } : { ...NUMBERS, title: { text: point.unit ? `time (${asText(point.unit)})` : "time" } };
  await Plotly.react(byId("series"), series, { margin, showlegend: true, xaxis: time, yaxis: valueAxis("", lines.flat()) }, ZOOMABLE);

  const [x, y] = plane.map((index) => trajectory[index]);
  const marks = Object.entries(SYMBOLS).map(([word, symbol]) => {
    const found = equilibria.filter((each) => each.stability === word);
    const [across, up] = plane.map((index) => found.map((each) => each.x[index]));
    return { x: across, y: up, name: word, mode: "markers", marker: { symbol, size: 10, color: "#222" } };
  });
  const start = point.isWhole && !first ? [{ x: [x[0]], y: [y[0]], name: "start", mode: "markers" }] : [];
  const path = [{ x, y, name: "trajectory", mode: "lines", line: { simplify: false } }, ...start];
  const [across, up] = plane.map((index) => asText(names[index]));
  const layout = { margin, colorway: [COLOURS[0]], xaxis: { ...NUMBERS, title: { text: across } }, yaxis: valueAxis(up, y) };
  await Plotly.react(byId("phase"), [...path, ...marks], layout, ZOOMABLE);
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
