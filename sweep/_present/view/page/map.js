// Keeps the map, the text under it and its spec in step with the user's choice and with the store.

import { CONFIG, ask, byId, element } from "./common.js";
import { showControls } from "./controls.js";
import { RISING, clickMark, figure, tickOf } from "./figure.js";
import { showPoint } from "./point.js";
import { indexAlong, named, openStore, query, save, state, store } from "./state.js";
import { counted, extent, listed, valueOf } from "./words.js";

const FIRST_COUNT = 32, FULL_COUNT = 400; // A quick look at a window says how fine a grid there is time for.
const PATIENCE_SECONDS = 8, UNFINISHED_MS = 1500, FINISHED_MS = 4000;
const QUIET_MS = 15_000; // A store does not say whether a run is writing to it, so only recent growth shows that.

let latest = 0, drawn = null, wantsSpec = false;

const pause = (ms) => new Promise((resolve) => { setTimeout(resolve, ms); });

function title() {
  const labels = named(store.variables, state.variable).dims.map(([dim, each]) => [dim, each[indexAlong(dim)]]);
  return [state.variable, ...labels.map(([dim, label]) => (typeof label === "string" ? label : `${dim} ${valueOf(dim, label)}`))].join(", ");
}

async function draw(map, asked) {
  const present = new Set(map.values), plot = byId("map");
  const key = (colour, words) => element("span", {}, element("span", { className: "swatch", style: `background: ${colour}` }), words);
  byId("legend").replaceChildren(
    ...map.labels.filter(([code]) => present.has(code)).map(([, word, colour]) => key(colour, word)),
    ...(map.rising.length ? [key(RISING, "still rising at the end")] : []),
  );
  drawn = { map, asked };
  showSpec();
  plot.hidden = !map.sides.length;
  if (plot.hidden) return;
  await Plotly.react(plot, ...figure(map, state.variable, title(), state.clicked), CONFIG);
  for (const [event, listener] of [["plotly_click", click], ["plotly_relayout", zoom]]) {
    plot.removeAllListeners(event);
    // Until the next map comes, this one may have other sides than those now chosen.
    plot.on(event, (data) => String(asked.sides) === String(state.sides) && listener(data));
  }
}

function clear() {
  drawn = null;
  Plotly.purge(byId("map"));
  byId("legend").replaceChildren();
  showSpec();
}

function summary(map, isGrowing) {
  const count = map.values.length, points = map.draws || !map.sides.length ? counted(count) : map.sides.map((side) => side.ticks.length).join(" × ");
  const what = `${points} ${count === 1 ? "point" : "points"}`, { about } = named(store.variables, state.variable);
  const word = map.labels.find(([code]) => code === map.values[0])?.[1] ?? valueOf(state.variable, map.values[0]);
  return [
    map.isFresh ? `${what}, computed for this window: ${about}.` : `${what} from the store: ${about}.`,
    !map.sides.length && `${title()}: ${word}.`,
    !map.isFresh && count < map.inStore && `The store has ${counted(map.inStore)} here${state.window.length ? " without the window" : ", so zoom for more"}.`,
    map.held.length && `Held at ${listed(map.held).join(", ")}.`,
    map.failed && `The integration failed at ${counted(map.failed)} of them.`,
    map.rising.length && `Infection is still rising at the end at ${counted(map.rising.length)} of them, so a longer run may give more.`,
    map.missing && `The store lacks ${counted(map.missing)} of them.`,
    map.missing && (isGrowing ? "A run is adding points." : "If the sweep has stopped, the same sweep run command resumes it."),
  ].filter(Boolean).join(" ");
}

async function refresh() {
  const mine = ++latest, asked = query();
  const say = (text) => { if (mine === latest && byId("status").textContent !== text) byId("status").textContent = text; };
  const fetched = async (count, before) => {
    const map = await ask("map", { ...asked, count });
    // Drawing the same again would end a hover or a drag.
    if (mine === latest && map.missing !== before?.missing) await draw(map, { ...asked, count });
    return map;
  };
  let map = null, grown = -Infinity;
  say(asked.window.length ? "Computing this window…" : "Reading the store…");
  while (mine === latest) {
    try {
      if (!map) {
        map = await fetched(2); // For a window this compiles, so that the next one times the points alone.
        for (let count = FIRST_COUNT; map.isFresh && count && mine === latest;) {
          map = await fetched(count);
          const affordable = Math.floor(count * (PATIENCE_SECONDS / map.seconds) ** (1 / asked.window.length));
          count = count < FULL_COUNT && affordable >= 1.5 * count ? Math.min(affordable, FULL_COUNT) : 0;
        }
      } else if (map.missing) {
        const before = map;
        map = await fetched(2, before);
        if (map.missing < before.missing) grown = Date.now();
      } else if (!document.hidden) {
        await ask("unchanged", { edition: asked.edition });
      }
      say(summary(map, Date.now() - grown < QUIET_MS));
    } catch (error) {
      if (mine !== latest) return;
      if (error.replaced) return start(`${error.message} This is the new one.`);
      // What is on show must not pass for what the controls now say.
      if (!map) clear();
      say(error.message);
      if (!map && asked.window.length) return;
    }
    await pause(map?.missing ? Math.max(UNFINISHED_MS, 3000 * map.seconds) : FINISHED_MS);
  }
}

function click({ points: [point] }) {
  const { map } = drawn, width = map.sides[0].ticks.length;
  const cell = point.customdata ?? point.pointNumber[0] * width + point.pointNumber[1];
  const drawSide = map.sides.find((side) => named(store.sides, side.name).dim !== side.name);
  state.clicked = {
    at: map.sides.map((side) => [side.name, tickOf(side, cell)]),
    draw: drawSide && tickOf({ ...drawSide, ticks: map.draws }, cell),
  };
  save();
  Plotly.relayout(byId("map"), { shapes: clickMark(map, state.clicked) });
  showPoint();
}

function zoom(changes) {
  if (!Object.keys(changes).some((key) => key.includes(".range"))) return;
  state.window = drawn.map.sides.flatMap((side, index) => {
    // A cell reaches beyond its value, and the model may not hold there. Draws that are not shown may lie anywhere.
    const [low, high] = drawn.map.draws ? [-Number.MAX_VALUE, Number.MAX_VALUE] : extent(side.ticks);
    if (!named(store.sides, side.name).numeric || !(low < high)) return [];
    const range = byId("map").layout[`${"xy"[index]}axis`].range.map((each) => (side.log ? 10 ** each : each));
    // A pixel is worth three digits of the range, and a spec reads better without the rest.
    const rounded = (end) => Number(end.toPrecision(Math.min(4 + Math.max(Math.ceil(Math.log10(Math.abs(end / (range[1] - range[0])))), 0), 17)));
    const ends = range.map((each) => Math.min(Math.max(rounded(each), low), high));
    return [[side.name, ends[0] < ends[1] ? ends : [low, high]]];
  });
  changed();
}

async function showSpec() {
  const asked = drawn?.asked, [spec, link] = [byId("spec"), byId("download")];
  byId("show-spec").ariaExpanded = wantsSpec;
  if (!wantsSpec || !asked) {
    spec.hidden = link.hidden = true;
    return;
  }
  const answer = await ask("spec", asked).catch((error) => ({ refusal: error.message }));
  if (!wantsSpec || asked !== drawn?.asked) return;
  const text = answer.text ?? answer.refusal;
  if (spec.textContent !== text) { // Setting it again would drop the user's selection.
    spec.textContent = text;
    URL.revokeObjectURL(link.href);
    link.href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  }
  [spec.hidden, link.hidden] = [false, !answer.text];
}

function changed() {
  save();
  showPoint();
  refresh();
}

async function start(notice = "") {
  const mine = ++latest;
  clear();
  byId("notice").textContent = notice;
  try {
    await openStore();
  } catch (error) {
    byId("status").textContent = error.message;
    await pause(FINISHED_MS);
    return mine === latest && start(notice);
  }
  document.title = byId("title").textContent = store.title;
  showControls(changed);
  changed();
}

byId("whole").addEventListener("click", () => { state.window = []; changed(); });
byId("show-spec").addEventListener("click", () => { wantsSpec = !wantsSpec; showSpec(); });
addEventListener("hashchange", () => start());
start();
