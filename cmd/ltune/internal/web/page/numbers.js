// Writes numbers, and maps them to positions and colours.

export const round = (value, digits = 4) => Number(value.toPrecision(digits));

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** A unit is {name, size}, as the service hands it out; a value in it is the bare value over its size. */
export const plain = { name: "", size: 1 };

/** Writes a bare value in a unit, without the unit's name. A whole number is never rounded. */
export function inUnit(value, { size }, digits = 4) {
  const scaled = round(value / size, 9);
  return String(Number.isInteger(scaled) ? scaled : round(scaled, digits));
}

export const withUnit = (value, unit, digits = 4) => inUnit(value, unit, digits) + (/^\w/.test(unit.name) ? " " : "") + unit.name;

/** Writes an l_t. It rounds down, since people copy the figure, and a larger one may not be proved. */
export function threshold(value, unit) {
  const step = 10 ** (Math.floor(Math.log10(value / unit.size || 1)) - 3);
  return withUnit(Math.floor(round(value / unit.size / step, 12)) * step * unit.size, unit);
}

/** Writes a share as a percentage, without an exponent. */
export const asPercent = (share, digits = 3) => `${(100 * share).toLocaleString("en", { maximumSignificantDigits: digits })}%`;

export const unitName = ({ name }) => (name.startsWith("/") ? `1${name}` : name);

export const label = ({ name, unit }) => (unit.name ? `${name} (${unitName(unit)})` : name);

export const count = (n, one, many = `${one}s`) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;

/** At most about `most` round values from low to high. */
export function roundTicks(low, high, most) {
  if (!(high > low)) return [low];
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= most + 1e-9);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => round((first + i) * step, 12));
}

/** Maps [low, high] to [from, to]. */
export const linear = (low, high, from, to) => (value) =>
  high > low ? from + ((value - low) / (high - low)) * (to - from) : (from + to) / 2;

/** The index of the ascending value that is nearest to x. */
export function nearest(values, x) {
  const above = values.findIndex((value) => value >= x);
  if (above <= 0) return above < 0 ? values.length - 1 : 0;
  return x - values[above - 1] < values[above] - x ? above - 1 : above;
}

// Viridis: even in lightness, and legible to colour-blind readers.
const ramp = [[68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140], [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37]];

/** The colour at a share from 0 to 1 of the scale. */
export function color(share) {
  const at = clamp(share, 0, 1) * (ramp.length - 1);
  const i = Math.min(Math.floor(at), ramp.length - 2);
  return `rgb(${ramp[i].map((channel, c) => Math.round(channel + (at - i) * (ramp[i + 1][c] - channel))).join(" ")})`;
}
