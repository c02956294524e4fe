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

/** Returns the token of a link that ltune serve printed, and takes it out of the address, which people copy and bookmark. */
export function takeToken() {
  const address = readAddress(), token = address.get("token");
  if (token === null) return undefined;
  address.delete("token");
  history.replaceState(null, "", link(address));
  return /^[!-~]+$/.test(token) ? token : undefined;
}
