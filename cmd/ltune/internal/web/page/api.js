// Talks to the service.

const tokenKey = "ltune-token";

// The token lasts as long as the tab. A browser may forbid storage.
export let token = "";
try {
  token = sessionStorage.getItem(tokenKey) ?? "";
} catch { /* then it lasts until a reload */ }

export function setToken(text) {
  token = text;
  try {
    sessionStorage.setItem(tokenKey, text);
  } catch { /* as above */ }
}

/** Returns a good response, or throws an error whose message can be shown, and whose `field` may name the input to change. */
export async function request(path, options = {}) {
  let response;
  try {
    response = await fetch(`v1/${path}`, { ...options, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  } catch (error) {
    throw options.signal?.aborted ? error : new Error("The service does not answer. Is ltune serve running?");
  }
  if (response.ok) return response;
  if (response.status === 401) throw new Error(tokenAdvice());
  const problem = await response.json().catch(() => ({}));
  throw Object.assign(new Error(problem.detail ?? `The service answered ${response.status} ${response.statusText}.`), { field: problem.field });
}

export const tokenAdvice = () => `${token ? "The token is wrong." : "This needs the service's token."} ` +
  "Open the link that ltune serve printed when it started, or enter the token at the top of the page.";

export const json = async (path, options) => (await request(path, options)).json();

export const tablePath = (id, route = "", query = {}) =>
  `tables/${encodeURIComponent(id)}${route && `/${route}?${new URLSearchParams(query)}`}`;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Keeps one part of the page in step with one address. A new address cancels the request for the
 * last, which also stops its simulation, so a slow answer never overwrites a newer one.
 */
export class Feed {
  #controller;
  #path;
  #body;
  failed = false;

  /**
   * `node` is marked busy until the first answer. `fail` gets a message, or nothing when a request succeeds.
   * `show` may return an address that improves on the answer; if that one fails, `stall` gets the message.
   */
  constructor({ node, show, fail, stall, start = () => {}, delay = 0 }) {
    Object.assign(this, { node, show, fail, stall, start, delay });
  }

  /** A `body` is posted. */
  async load(path, body) {
    if (path === this.#path && body === this.#body) return;
    this.reset();
    this.#path = path;
    this.#body = body;
    const { signal } = (this.#controller = new AbortController());
    const get = (address) => json(address, { signal, ...(body && { method: "POST", body }) })
      .then((data) => ({ data }), (error) => ({ failure: error.message }));
    this.node.ariaBusy = "true";
    this.start();
    await pause(this.delay);
    let { data, failure } = await get(path);
    if (signal.aborted) return;
    this.node.ariaBusy = "false";
    this.failed = failure !== undefined;
    this.fail(failure);
    for (let better = data && this.show(data); better; better = this.show(data)) {
      ({ data, failure } = await get(better));
      if (signal.aborted) return;
      if (!data) return this.stall(failure);
    }
  }

  retry() {
    const path = this.#path;
    this.reset();
    return this.load(path, this.#body);
  }

  reset() {
    this.#controller?.abort();
    this.#path = undefined;
    this.failed = false;
    this.node.ariaBusy = "false";
  }
}
