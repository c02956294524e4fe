// Lays a table's axis, or a quantity, out from 0 to 1.

import { asPercent, clamp, inUnit, linear, round, roundTicks } from "./numbers.js";

/** Values are bare; the steps and ticks are round in the axis' unit. */
export class Scale {
  constructor({ name, unit }, breakpoints) {
    this.unit = unit;
    this.breakpoints = breakpoints;
    this.low = breakpoints[0];
    this.high = breakpoints.at(-1);
    this.whole = /(^|\.)sensors$/.test(name);
    // Logarithmic if a linear axis would crowd half of the breakpoints into its first fifth.
    const median = breakpoints[(breakpoints.length - 1) >> 1];
    this.log = breakpoints.length > 2 && this.low > 0 && this.high >= 10 * this.low && median - this.low <= (this.high - this.low) / 5;
  }

  share(value) {
    if (this.high === this.low) return 0.5;
    value = clamp(value, this.low, this.high);
    return this.log ? Math.log(value / this.low) / Math.log(this.high / this.low) : (value - this.low) / (this.high - this.low);
  }

  /** A short number near a share: a breakpoint if one is within `reach`. */
  value(share, reach) {
    const distance = (value) => Math.abs(this.share(value) - share);
    const node = this.breakpoints.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    if (distance(node) <= reach) return node;
    const exact = this.log ? this.low * (this.high / this.low) ** share : this.low + share * (this.high - this.low);
    const { size } = this.unit;
    const step = this.whole ? 1 : size * 10 ** Math.floor(Math.log10((this.log ? exact : this.high - this.low) / size / 50));
    return clamp(round(Math.round(exact / step) * step, 12), this.low, this.high);
  }

  /** The next breakpoint in a direction of 1 or -1; at the end, the last. */
  next(value, direction) {
    return direction > 0 ? (this.breakpoints.find((b) => b > value) ?? this.high) : (this.breakpoints.findLast((b) => b < value) ?? this.low);
  }

  /** A small step, of at least 1 on an axis that counts. */
  nudge(value, direction) {
    const moved = this.value(clamp(this.share(value) + direction / 50, 0, 1), 0);
    return moved === value && this.whole ? clamp(value + direction, this.low, this.high) : moved;
  }

  /** Ticks are {value, text}. */
  ticks(most) {
    if (!this.log) return linearTicks(this.low, this.high, this.unit, most).filter(({ value }) => !this.whole || Number.isInteger(value));
    const [low, high] = [this.low, this.high].map((value) => round(value / this.unit.size, 9));
    const first = Math.floor(Math.log10(low)), decades = Math.ceil(Math.log10(high)) - first;
    const values = Array.from({ length: decades + 1 }, (_, i) => (3 * decades > most + 3 ? [1] : [1, 2, 5]).map((factor) => round(factor * 10 ** (first + i))))
      .flat().filter((value) => value >= low && value <= high);
    return thin(values, most + 1).map((value) => tick(value, this.unit));
  }
}

const tick = (shown, unit) => ({ value: shown * unit.size, text: inUnit(shown * unit.size, unit, 9) });

const thin = (ticks, most) => ticks.filter((_, i) => i % Math.ceil(ticks.length / most) === 0);

/** An axis with fewer than two labels cannot be read, so a narrow one gets more than `most`. */
function linearTicks(low, high, unit, most) {
  const values = roundTicks(low / unit.size, high / unit.size, most);
  return values.length < 2 && high > low ? linearTicks(low, high, unit, most + 1) : values.map((value) => tick(value, unit));
}

/** A quantity's scale is {share(value), ticks(most)}. */
export const linearScale = (low, high, unit) => ({ share: linear(low, high, 0, 1), ticks: (most) => linearTicks(low, high, unit, most) });

const leastMiss = 1e-6; // a run of the usual length cannot tell smaller shares from 0

/** A logarithmic scale for shares missed, in whole decades and with room for the bound, if there is one. Its bottom stands for all that is less. */
export function missScale(least, most, bound) {
  const floor = bound ? Math.min(Math.max(least, leastMiss), bound / 10) : Math.max(least, leastMiss);
  const high = Math.ceil(Math.log10(Math.max(most, bound ?? 0, floor)) - 1e-9), low = Math.min(Math.floor(Math.log10(floor) + 1e-9), high - 1);
  const decades = Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i));
  return {
    share: (value) => clamp((Math.log10(value) - low) / (high - low), 0, 1),
    ticks: (limit) => thin(decades, limit).map((value, i) => ({ value, text: (i === 0 && least < value ? "≤" : "") + asPercent(value) })),
  };
}
