// The choice of a variable and of the map's sides, and sliders for the other axes.

import { chooser, element, replaceControls } from "./common.js";
import { indexAlong, named, state, store } from "./state.js";
import { counted, spelled, valueOf } from "./words.js";

export function showControls(onChange) {
  const change = (action) => (index) => { action(index); showControls(onChange); onChange(); };
  const variables = store.variables.map((each) => each.name), sides = store.sides.map((each) => each.name);
  const setSide = (side) => change((index) => {
    const chosen = [...state.sides], other = chosen.indexOf(sides[index]);
    if (other >= 0) chosen[other] = chosen[side];
    chosen[side] = sides[index];
    Object.assign(state, { sides: chosen.filter(Boolean), window: [], clicked: null });
  });
  const sideChooser = (label, side) => {
    const options = [...sides.map(spelled), ...(side || !state.sides.length ? ["(nothing)"] : [])];
    return chooser(label, options, side in state.sides ? sides.indexOf(state.sides[side]) : sides.length, setSide(side));
  };
  replaceControls("choices", [
    chooser("variable", variables, variables.indexOf(state.variable), change((index) => { state.variable = variables[index]; })),
    ...named(store.variables, state.variable).dims.map(([dim, labels]) =>
      chooser(dim, labels.map((each) => valueOf(dim, each)), indexAlong(dim), change((index) => state.indices.set(dim, index)))),
    ...["across", "up"].slice(0, sides.length).map(sideChooser),
  ]);
  const dims = state.sides.map((name) => named(store.sides, name).dim);
  replaceControls("sliders", store.axes.filter((axis) => !dims.includes(axis.name)).map((axis) => slider(axis, onChange)));
}

// Draws have no order to slide through, and there may be more of them than pixels, so a draw's number is typed.
function slider({ name, size, values, isDraws }, onChange) {
  const input = element("input", { type: isDraws ? "number" : "range", name, min: 0, max: size - 1, required: true });
  const output = element("output");
  const describe = () => {
    output.textContent = isDraws ? `of ${counted(size)} draws, from 0` : values ? valueOf(name, values[input.value]) : `number ${input.value}`;
    input.ariaValueText = isDraws ? null : output.textContent;
  };
  input.value = indexAlong(name);
  describe();
  input.addEventListener("input", describe);
  input.addEventListener("change", () => {
    if (input.validity.valid) state.indices.set(name, input.valueAsNumber);
    else input.value = indexAlong(name);
    onChange();
  });
  return element("label", {}, spelled(name), input, output);
}
