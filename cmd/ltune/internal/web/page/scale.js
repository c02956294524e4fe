// Lays a table's axis out from 0 to 1.

import { clamp, round, roundTicks } from "./numbers.js";

export class Scale {
  constructor(name, breakpoints) {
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
    const step = this.whole ? 1 : 10 ** Math.floor(Math.log10((this.log ? exact : this.high - this.low) / 50));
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

  ticks(most) {
    if (!this.log) return roundTicks(this.low, this.high, most).filter((value) => !this.whole || Number.isInteger(value));
    const first = Math.floor(Math.log10(this.low)), decades = Math.ceil(Math.log10(this.high)) - first;
    return Array.from({ length: decades + 1 }, (_, i) => (3 * decades > most + 3 ? [1] : [1, 2, 5]).map((factor) => round(factor * 10 ** (first + i))))
      .flat().filter((value) => value >= this.low && value <= this.high);
  }
}
