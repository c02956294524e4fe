// Keeps the page's state in the fragment of its address, so that a link or a reload shows the same.

let pending;

export const readAddress = () => new URLSearchParams(location.hash.slice(1));

export const link = (state) => `#${new URLSearchParams(state)}`;

/** Replaces the address a little later: browsers limit how often that may be done, and a slider is faster. */
export function rememberAddress(state) {
  clearTimeout(pending);
  const from = location.hash;
  pending = setTimeout(() => location.hash === from && history.replaceState(null, "", link(state)), 200);
}
