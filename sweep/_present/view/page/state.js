// The store's description, and what the user has chosen in it. The choice is kept after the # of the address.

import { ask } from "./common.js";

export const store = {}, state = {};

export const named = (list, name) => list.find((each) => each.name === name);

function saved() {
  try {
    return JSON.parse(decodeURIComponent(location.hash.slice(1))) ?? {};
  } catch {
    return {};
  }
}

// An address may have been edited, or made for another sweep, in which its indices meant other values.
function fits({ edition, variable, sides, indices, window }) {
  const arePairs = (list) => Array.isArray(list) && list.every(Array.isArray);
  return edition === store.edition && named(store.variables, variable) && arePairs(indices) && arePairs(window)
    && Array.isArray(sides) && sides.every((name) => named(store.sides, name));
}

export async function openStore() {
  Object.assign(store, await ask("store"));
  const kept = saved(), { variable, sides, indices, window, clicked } = fits(kept) ? kept : store.opening;
  Object.assign(state, { variable, sides, indices: new Map(indices), window, clicked: clicked ?? null });
}

// A variable may have fewer choices along a dimension than the last one had, as a peak has no totals.
export function indexAlong(dim) {
  const labels = new Map(named(store.variables, state.variable).dims).get(dim), index = state.indices.get(dim) ?? 0;
  return labels && index >= labels.length ? new Map(store.opening.indices).get(dim) % labels.length : index;
}

export const query = () => ({
  ...state,
  edition: store.edition,
  indices: [...state.indices.keys()].map((dim) => [dim, indexAlong(dim)]),
});

export const save = () => history.replaceState(null, "", `#${encodeURIComponent(JSON.stringify(query()))}`);
