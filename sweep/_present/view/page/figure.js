// A map as Plotly's traces and layout: cells for a grid, a curve over one side, and dots for draws.

import { NUMBERS, asText } from "./common.js";
import { named, store } from "./state.js";
import { dateTicks, extent, listed, shown, spelled, valueOf } from "./words.js";

export const RISING = "#ff2d95";
const MOST_CROSSES = 3000; // More would hide the map, so they become a veil.
const DEPTH = 10; // Of log-likelihood below the best, beyond which all has one colour.
const LEAST_R0 = 0.01, OK = 1;

export const tickOf = (side, cell) => side.ticks[Math.floor(cell / side.stride) % side.ticks.length];

// Scenarios are placed by their positions, since Plotly would read a name such as "2020" as a number.
const isWords = (side) => !named(store.sides, side.name).numeric;
const placeOf = (side, tick) => (isWords(side) ? side.ticks.indexOf(tick) : tick);

function hoverTexts(map, variable, title) {
  const words = new Map(map.labels.map(([code, word]) => [code, word])), statuses = new Map(map.statuses);
  const rising = new Set(map.rising);
  const sides = map.sides.map((side) => ({ ...side, ticks: listed(side.ticks.map((tick) => [side.name, tick])).map(asText) }));
  return map.values.map((value, cell) => [
    ...sides.map((side) => tickOf(side, cell)),
    `${asText(title)}: ${words.get(value) ?? valueOf(variable, value)}`,
    ...(map.status[cell] === OK ? [] : [`status: ${statuses.get(map.status[cell])}`]),
    ...(rising.has(cell) ? ["still rising at the end"] : []),
  ].join("<br>"));
}

// Round numbers for a bar whose colours follow the logarithm.
function logTicks(logarithms) {
  const [low, high] = extent(logarithms.filter(Number.isFinite)), span = high - low, ticks = [];
  const digits = span > 3 ? [1] : span > 1 ? [1, 2, 5] : span > 0.3 ? [1, 1.5, 2, 3, 5, 7] : [1, 1.05, 1.1, 1.2, 1.4, 8, 9, 9.5];
  for (let power = Math.floor(low); power <= high; power += Math.ceil(span / 8) || 1) ticks.push(...digits.map((each) => each * 10 ** power));
  return { tickvals: ticks.map(Math.log10), ticktext: ticks.map(shown) };
}

// The number that colours each point, and the colour axis.
function colouring(map, variable, title) {
  const bar = (ticks) => ({ title: { text: asText(title), side: "right" }, exponentformat: "e", ...ticks });
  const numbers = map.values.map((value) => (value === null ? NaN : Number(value)));
  if (map.scale === "labels") {
    const count = map.labels.length;
    const colorscale = map.labels.flatMap(([, , colour], index) => [[index / count, colour], [(index + 1) / count, colour]]);
    const positions = new Map(map.labels.map(([code], index) => [code, index]));
    return [numbers.map((code) => positions.get(code)), { colorscale, cmin: -0.5, cmax: count - 0.5, showscale: false }];
  }
  if (map.scale === "threshold") { // Red above 1 and blue below, as in the figures.
    const z = numbers.map((value) => Math.log10(Math.max(value, LEAST_R0)));
    const reach = Math.max(...extent(z.filter(Number.isFinite)).map(Math.abs).filter(Number.isFinite), 0.05);
    const colorscale = [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]];
    return [z.map((each) => Math.min(each, reach)), { colorscale, cmin: -reach, cmax: reach, colorbar: bar(logTicks([-reach, reach])) }];
  }
  const [least, best] = extent(numbers.filter(Number.isFinite));
  if (map.scale === "likelihood" && least < best - DEPTH) {
    const floor = best - DEPTH, tickvals = [floor, best - DEPTH / 2, best];
    const ticktext = tickvals.map((each, index) => (index ? "" : "≤ ") + each.toFixed(1));
    return [numbers.map((value) => Math.max(value, floor)), { colorscale: "Viridis", colorbar: bar({ tickvals, ticktext }) }];
  }
  const z = map.scale === "log" ? numbers.map(Math.log10) : numbers;
  return [z, { colorscale: "Viridis", colorbar: bar({ ...(map.scale === "log" && logTicks(z)), ...dateTicks(variable, map.scale === "log" ? [] : z) }) }];
}

// To the outer edges of the cells. Plotly would add a margin for marks, in the grey that means "no value".
function cellRange(side) {
  const places = side.ticks.map((tick) => (side.log ? Math.log10(tick) : placeOf(side, tick)));
  return places.length > 1 ? { range: [1.5 * places[0] - places[1] / 2, 1.5 * places.at(-1) - places.at(-2) / 2] } : {};
}

function sideAxis(side, isGrid) {
  const ticks = isWords(side) ? { tickvals: [...side.ticks.keys()], ticktext: side.ticks.map(asText) } : dateTicks(side.name, side.ticks);
  const title = { text: asText(spelled(side.name)) };
  return { ...NUMBERS, ...ticks, ...(isGrid && cellRange(side)), title, type: side.log ? "log" : "linear", fixedrange: isWords(side), showgrid: false, zeroline: false };
}

// `title` names the variable with its state or flow. `clicked` may be null.
export function figure(map, variable, title, clicked) {
  const [across, up] = map.sides, cells = [...map.values.keys()];
  const [z, coloraxis] = colouring(map, variable, title), isCurve = !up && map.scale !== "labels";
  const x = cells.map((cell) => placeOf(across, tickOf(across, cell)));
  const y = cells.map((cell) => (up ? placeOf(up, tickOf(up, cell)) : isCurve ? map.values[cell] : 0));
  const text = hoverTexts(map, variable, title), hovertemplate = "%{text}<extra></extra>";
  const dots = (which, marker) => {
    const of = (values) => which.map((cell) => values[cell]);
    return { type: "scatter", mode: "markers", x: of(x), y: of(y), text: of(text), customdata: which, hovertemplate, marker };
  };
  const grid = (values) => {
    const rows = (flat) => (up?.ticks ?? [0]).map((_, row) => flat.slice(row * across.ticks.length, (row + 1) * across.ticks.length));
    const places = (side) => side?.ticks.map((tick) => placeOf(side, tick)) ?? [0];
    return { type: "heatmap", x: places(across), y: places(up), z: rows(values), text: rows(text), hovertemplate };
  };

  const traces = [], size = cells.length > 1000 ? 5 : 9, isGrid = !isCurve && !map.draws;
  if (isGrid) {
    traces.push({ ...grid(z), coloraxis: "coloraxis" });
  } else if (isCurve) {
    const mode = map.draws || isWords(across) ? "markers" : "lines+markers";
    traces.push({ ...dots(cells, { color: "#0072b2", size: cells.length > 50 ? 4 : 8 }), mode });
  } else {
    const known = cells.filter((cell) => Number.isFinite(z[cell])), line = { color: "#555", width: 0.5 };
    if (map.scale === "likelihood") known.sort((a, b) => z[a] - z[b]); // The few best must not lie under the rest.
    traces.push(dots(known, { color: known.map((cell) => z[cell]), coloraxis: "coloraxis", size, line }));
    traces.push(dots(cells.filter((cell) => !Number.isFinite(z[cell])), { symbol: "circle-open", color: "#999", size }));
  }
  const mark = { hoverinfo: "skip", hovertemplate: null };
  if (isGrid && map.rising.length > MOST_CROSSES) {
    const rising = new Set(map.rising), colorscale = [[0, RISING], [1, RISING]];
    traces.push({ ...grid(cells.map((cell) => (rising.has(cell) ? 1 : null))), ...mark, colorscale, showscale: false, opacity: 0.7 });
  } else if (map.rising.length) {
    traces.push({ ...dots(map.rising, { symbol: "x-thin", size: size - 1, line: { color: RISING, width: 1.5 } }), ...mark, name: "rising" });
  }

  const valueAxis = { ...NUMBERS, title: { text: asText(title) }, type: map.scale === "log" ? "log" : "linear", ...dateTicks(variable, y) };
  const layout = {
    xaxis: sideAxis(across, isGrid),
    yaxis: up ? sideAxis(up, isGrid) : { ...valueAxis, fixedrange: true, visible: isCurve },
    coloraxis,
    showlegend: false,
    hovermode: "closest",
    margin: { t: 10, r: 10 },
    plot_bgcolor: isGrid ? "#ddd" : "#fff",
    shapes: clickMark(map, clicked),
  };
  return [traces, layout];
}

// Shapes, unlike a trace, leave the axes' ranges alone when the point lies within the map.
export function clickMark(map, clicked) {
  const at = new Map(clicked?.at), places = map.sides.map((side) => placeOf(side, at.get(side.name)));
  const isWithin = (side, index) => {
    const [low, high] = extent(side.ticks.map((tick) => placeOf(side, tick)));
    return low <= places[index] && places[index] <= high;
  };
  if (!clicked || !map.sides.every(isWithin)) return [];
  const [x, y] = places;
  const shape = y === undefined
    ? { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1 }
    : { type: "path", xsizemode: "pixel", ysizemode: "pixel", xanchor: x, yanchor: y, path: "M-9,0L0,9L9,0L0,-9Z" };
  return [{ ...shape, line: { color: "#fff", width: 5 } }, { ...shape, line: { color: "#000", width: 2 } }];
}
