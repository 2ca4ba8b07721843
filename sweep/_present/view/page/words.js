// Numbers and dates as people read them.

import { store } from "./state.js";

const DAY_MS = 86_400_000;

export const counted = (count) => count.toLocaleString("en");

export function shown(value) {
  if (typeof value !== "number") return value ?? "no value";
  const rounded = Number(value.toPrecision(6)), size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e9) ? rounded.toExponential() : String(rounded);
}

export const isDate = (name) => store.origin !== null && store.times.includes(name);

export const moment = (days) => new Date(Date.parse(store.origin) + days * DAY_MS).toJSON()?.slice(0, -1);

export const date = (days) => moment(days)?.slice(0, 16).replace("T00:00", "").replace("T", " ") ?? shown(days);

export const valueOf = (name, value) => (isDate(name) && typeof value === "number" ? date(value) : shown(value));

// u[old], as the spec has it, for the dimension u_old.
export const spelled = (name) => new Map(store.spellings).get(name) ?? name;

export const listed = (pairs) => pairs.map(([name, value]) => `${spelled(name)} = ${valueOf(name, value)}`);

export const extent = (values) => values.reduce(([low, high], each) => [Math.min(low, each), Math.max(high, each)], [Infinity, -Infinity]);

// For an axis or a colour bar whose numbers are days.
export function dateTicks(name, values) {
  const [low, high] = extent(values.filter(Number.isFinite));
  if (!isDate(name) || low > high) return {};
  const step = Math.max(Math.ceil((high - low) / 5), 1), tickvals = high - low < 2 ? [low, high] : [];
  for (let day = Math.ceil(low); high - low >= 2 && day <= high; day += step) tickvals.push(day);
  return { tickvals, ticktext: tickvals.map(date) };
}
