// The controls and the map.

import { CONFIG, asText, ask, byId, chooser, element, shown } from "./common.js";
import { showPoint } from "./point.js";

const FIRST_SIDE = 32, FULL_SIDE = 400; // A quick look at a window says how fine a grid there is time for.
const PATIENCE_SECONDS = 8, REFRESH_MS = 1500;

const store = await ask("store");
const labelsOf = new Map(store.dims);
const longest = [...store.axes].filter((axis) => axis.size > 1).sort((a, b) => b.numeric - a.numeric || b.size - a.size);
const state = {
  variable: store.variables[0],
  sides: store.axes.filter((axis) => longest.slice(0, 2).includes(axis)),
  indices: new Map(store.axes.map((axis) => [axis.name, axis.numeric ? (axis.size - 1) >> 1 : 0])),
  window: [],
};
let latest = 0, drawn = null;

const query = () => ({
  variable: state.variable.name,
  sides: state.sides.map((axis) => axis.name),
  indices: [...state.indices],
  window: state.window,
});

function showControls() {
  const change = (action) => (index) => { action(index); showControls(); refresh(); };
  const names = store.variables.map((each) => each.name), axes = store.axes.map((each) => each.name);
  const setSide = (side) => change((index) => {
    const other = state.sides.indexOf(store.axes[index]);
    if (other >= 0) state.sides[other] = state.sides[side];
    state.sides[side] = store.axes[index];
    state.window = [];
  });
  byId("choices").replaceChildren(
    chooser("variable", names, names.indexOf(state.variable.name), change((index) => { state.variable = store.variables[index]; })),
    ...state.variable.dims.map((dim) =>
      chooser(dim, labelsOf.get(dim), state.indices.get(dim) ?? 0, change((index) => state.indices.set(dim, index)))),
    ...state.sides.map((axis, side) => chooser(["across", "up"][side], axes, axes.indexOf(axis.name), setSide(side))),
  );
  byId("sliders").replaceChildren(...store.axes.filter((axis) => !state.sides.includes(axis)).map(slider));
}

function slider(axis) {
  const input = element("input", { type: "range", name: axis.name, min: 0, max: axis.size - 1 }), output = element("output");
  const describe = () => { output.textContent = axis.values ? shown(axis.values[input.value]) : `number ${input.value}`; };
  input.value = state.indices.get(axis.name);
  describe();
  input.addEventListener("input", describe);
  input.addEventListener("change", () => { state.indices.set(axis.name, input.valueAsNumber); refresh(); });
  return element("label", {}, axis.name, input, output);
}

function trace(map) {
  const flat = state.sides.length < 2, rows = flat ? [map.values] : map.values;
  const [x, y] = map.ticks.map((ticks) => ticks.map((each) => (typeof each === "string" ? asText(each) : each)));
  const at = state.sides.map((axis, side) => `${asText(axis.name)} = %{${"xy"[side]}}`).join("<br>");
  const words = new Map(map.labels.map(([code, word]) => [code, word]));
  const text = rows.map((row) => row.map((value) => words.get(value) ?? (value === null ? "no value" : shown(value))));
  const common = { x, hovertemplate: `${at}<br>${asText(state.variable.name)}: %{text}<extra></extra>` };
  if (flat && !words.size) return { ...common, type: "scatter", y: rows[0], text: text[0], mode: x.length < 50 ? "lines+markers" : "lines" };
  const cells = { ...common, type: "heatmap", y, z: rows, text };
  if (words.size) {
    const colorscale = map.labels.flatMap(([code, , colour]) => [[code / words.size, colour], [(code + 1) / words.size, colour]]);
    return { ...cells, colorscale, zmin: -0.5, zmax: words.size - 0.5, showscale: false };
  }
  const logarithm = (least) => rows.map((row) => row.map((value) => (value === null ? null : Math.log10(Math.max(value, least)))));
  if (/^R0_*$/.test(state.variable.name)) { // Red above the threshold and blue below, as in the figures.
    const colorscale = [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]];
    return { ...cells, z: logarithm(0.01), zmid: 0, colorscale, colorbar: { title: { text: "log₁₀ R₀" } } };
  }
  const title = { text: `${map.logValues ? "log₁₀ " : ""}${asText(state.variable.name)}` };
  return { ...cells, z: map.logValues ? logarithm(0) : rows, colorscale: "Viridis", colorbar: { title } };
}

async function draw(map) {
  const present = new Set([map.values].flat(2));
  byId("legend").replaceChildren(...map.labels.filter(([code]) => present.has(code)).map(([, word, colour]) =>
    element("span", {}, element("span", { className: "swatch", style: `background: ${colour}` }), word)));
  if (!state.sides.length) return;
  const side = (index) => {
    const axis = state.sides[index];
    if (!axis) return { fixedrange: true, visible: !map.labels.length, type: map.logValues ? "log" : "linear" };
    const type = typeof map.ticks[index][0] === "string" ? "category" : map.log[index] ? "log" : "linear";
    return { title: { text: asText(axis.name) }, type, fixedrange: !axis.numeric, showgrid: false, zeroline: false, automargin: true };
  };
  const layout = { xaxis: side(0), yaxis: side(1), margin: { t: 10, r: 10 }, plot_bgcolor: state.sides.length > 1 ? "#ddd" : "#fff" };
  const first = !drawn;
  drawn = { map, query: query() };
  await Plotly.react(byId("map"), [trace(map)], layout, CONFIG);
  if (first) {
    byId("map").on("plotly_click", click);
    byId("map").on("plotly_relayout", zoom);
  }
}

async function refresh() {
  const mine = ++latest, say = (text) => { if (mine === latest) byId("status").textContent = text; };
  const fetched = async (side) => {
    const map = await ask("map", { ...query(), side });
    if (mine === latest) await draw(map);
    return map;
  };
  const summary = (map) => map.ticks.map((ticks) => ticks.length).join(" × ") || "1";
  const failures = (map) => (map.failed ? ` The integration failed at ${map.failed} of them.` : "");
  byId("spec").hidden = byId("download").hidden = true;
  try {
    if (state.window.length) {
      say("Computing this window…");
      await fetched(2); // This compiles, so that the next one times the points alone.
      let map = await fetched(FIRST_SIDE);
      while (mine === latest && map.ticks.some((ticks, side) => map.indices[side] === null && ticks.length < FULL_SIDE)) {
        const now = map.ticks[map.indices.indexOf(null)].length;
        const affordable = Math.floor(now * (PATIENCE_SECONDS / map.seconds) ** (1 / state.window.length));
        if (affordable < 1.5 * now) break;
        map = await fetched(Math.min(affordable, FULL_SIDE));
      }
      say(`${summary(map)} points, computed for this window. The store is unchanged.${failures(map)}`);
    } else {
      const map = await fetched();
      const unfinished = map.done < 1 ? ` ${Math.floor(100 * map.done)}% are done, and the map fills in as the sweep runs.` : "";
      say(`${summary(map)} points from the store: ${state.variable.about}.${unfinished}${failures(map)}`);
      if (unfinished) setTimeout(() => mine === latest && refresh(), Math.max(REFRESH_MS, 3000 * map.seconds));
    }
  } catch (error) {
    say(error.message);
  }
}

function click({ points: [point] }) {
  const cell = Array.isArray(point.pointNumber) ? [...point.pointNumber].reverse() : [point.pointNumber];
  const { map } = drawn;
  showPoint({ ...drawn.query, clicked: map.ticks.map((ticks, side) => (map.indices[side] ?? ticks)[cell[side]]) });
}

function zoom(changes) {
  if (!Object.keys(changes).some((key) => key.includes(".range"))) return;
  const { map } = drawn;
  state.window = state.sides.flatMap((axis, side) => {
    if (!axis.numeric) return [];
    // A cell reaches beyond its value, and the model may not hold there.
    const [low, high] = [map.ticks[side][0], map.ticks[side].at(-1)];
    const range = byId("map").layout[`${"xy"[side]}axis`].range.map((each) => (map.log[side] ? 10 ** each : each));
    const ends = range.map((each) => Math.min(Math.max(each, low), high));
    return [[axis.name, ends[0] < ends[1] ? ends : [low, high]]];
  });
  refresh();
}

async function showSpec() {
  const text = await ask("spec", query()).then((answer) => answer.text, (error) => error.message);
  Object.assign(byId("spec"), { textContent: text, hidden: false });
  Object.assign(byId("download"), { href: `data:application/toml,${encodeURIComponent(text)}`, hidden: false });
}

document.title = byId("title").textContent = store.title;
byId("whole").addEventListener("click", () => { state.window = []; refresh(); });
byId("show-spec").addEventListener("click", showSpec);
byId("map").hidden = !state.sides.length;
showControls();
refresh();
if (!state.sides.length) showPoint({ ...query(), clicked: [] });
