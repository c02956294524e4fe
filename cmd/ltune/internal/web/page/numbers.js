// Writes numbers, and maps them to positions and colours.

export const round = (value, digits = 4) => Number(value.toPrecision(digits));

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function withUnit(value, unit, digits = 4) {
  const text = String(Number.isInteger(value) ? value : round(value, digits));
  if (!unit) return text;
  return unit.startsWith("1/") ? text + unit.slice(1) : `${text} ${unit}`;
}

export const label = ({ name, unit }) => (unit ? `${name} (${unit})` : name);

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
