// Finds the keys of a spec in its text, and changes one value there, so that the form keeps the user's comments.
// It knows the YAML that ltune writes, and JSON. Only the service decides what a spec means.
//
// A node is {key, start, from, to}: where its key starts, and where its value starts and ends.
// A set of keys also has `children`, and either `flow` (it is in braces) or the `indent` of its keys.

const quoted = String.raw`"(?:[^"\\\n]|\\.)*"|'(?:[^'\n]|'')*'`;
const patterns = {
  blank: /(?:\s+|#.*|^---.*)*/my,
  spaces: /[ \t]*/y,
  lineEnd: /[ \t]*(?:#.*)?(?=\n|$)/y,
  key: new RegExp(String.raw`(${quoted}) *:|(\w[\w. -]*?) *:(?=\s|$)`, "y"),
  blockScalar: new RegExp(String.raw`${quoted}|[^\s&*!|>"'].*?(?=[ \t]+#|[ \t]*$)`, "my"),
  flowScalar: new RegExp(String.raw`${quoted}|[^\s&*!"',{}[\]][^,{}[\]\n]*?(?=[ \t]+#|[ \t]*(?:[,}\]]|$))`, "my"),
  list: /\[[^[\]{}]*\]/y,
  comma: /,/y,
  open: /\{/y,
  close: /\}/y,
};

function unquote(raw) {
  if (raw.startsWith('"')) return JSON.parse(raw);
  return raw.startsWith("'") ? raw.slice(1, -1).replaceAll("''", "'") : raw;
}

const lineStart = (text, at) => (at === 0 ? 0 : text.lastIndexOf("\n", at - 1) + 1);
const lineEnd = (text, at) => (text.includes("\n", at) ? text.indexOf("\n", at) : text.length);

class Scanner {
  at = 0;

  constructor(text) {
    this.text = text;
  }

  take(name) {
    const pattern = patterns[name];
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  need(name) {
    const match = this.take(name);
    if (!match) throw new SyntaxError(`no ${name}`);
    return match;
  }

  /** Moves on to the next key, and returns its column; -1 at the end. */
  column() {
    this.take("blank");
    return this.at < this.text.length ? this.at - lineStart(this.text, this.at) : -1;
  }

  key() {
    const start = this.at, [, inQuotes, plain] = this.need("key");
    return { key: unquote(inQuotes ?? plain).toLowerCase().replaceAll("-", "_"), start };
  }

  value(scalar) {
    const from = this.at;
    if (this.take("open")) return { from, children: this.flowKeys(), flow: true, to: this.at };
    const value = this.take("list")?.[0] ?? unquote(this.need(scalar)[0]);
    return { from, to: this.at, value };
  }

  flowKeys() {
    const children = [];
    while (this.take("blank") && !this.take("close")) {
      const key = this.key();
      this.take("blank");
      children.push({ ...key, ...this.value("flowScalar") });
      this.take("blank");
      this.take("comma");
    }
    return children;
  }

  /** The keys on the following lines that are indented further than `outer`. */
  block(outer) {
    const from = this.at, indent = this.column(), children = [];
    while (indent > outer && this.column() === indent) {
      const key = this.key(), afterColon = this.at;
      if (this.take("lineEnd")) {
        this.at = afterColon;
        children.push({ ...key, ...this.block(indent) });
      } else {
        this.take("spaces");
        children.push({ ...key, ...this.value("blockScalar") });
        this.need("lineEnd");
      }
    }
    return { from, to: children.at(-1)?.to ?? from, children, indent: children.length > 0 ? indent : outer < 0 ? 0 : outer + 2 };
  }
}

/** The root node, or nothing if the text is beyond this module, as one with anchors is. */
export function outline(text) {
  const scanner = new Scanner(text);
  try {
    scanner.take("blank");
    const root = text[scanner.at] === "{" ? scanner.value() : scanner.block(-1);
    return scanner.column() < 0 ? root : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export const find = (node, path) => path.reduce((parent, key) => parent?.children?.find((child) => child.key === key), node);

/** The path of the innermost key that is called `key` on a line, counted from 1; else of the line's first key. */
export function pathAt(text, line, key) {
  const end = text.split("\n", line).join("\n").length, start = lineStart(text, end);
  const within = (node, path) => (node?.children ?? []).flatMap((child) =>
    [...(child.start >= start && child.start <= end ? [[...path, child.key]] : []), ...within(child, [...path, child.key])]);
  const paths = within(outline(text), []);
  return paths.findLast((path) => path.at(-1) === key) ?? paths[0];
}

/** A value as a spec writes it. In a JSON spec, and wherever YAML would misread it, it stands in quotes. */
export const scalar = (text, value) =>
  (/^\s*\{/.test(text) || !/^[\w./%µ+][\w./%µ+ -]*$/.test(value) || /^null$/i.test(value) ? JSON.stringify(value) : value);

const splice = (text, from, to, middle = "") => text.slice(0, from) + middle + text.slice(to);

/** Gives a key the value `raw`, as it is to be written. It adds the key, and those around it, if need be. */
export function withValue(text, path, raw) {
  const root = outline(text), node = find(root, path), around = path.slice(0, -1), parent = find(root, around);
  if (node) return splice(text, node.from, node.to, (text[node.from - 1] === ":" ? " " : "") + raw);
  if (!parent?.children) return withValue(withValue(text, around, root.flow || around.length > 1 || parent ? "{}" : ""), path, raw);
  const pair = `${root.flow ? JSON.stringify(path.at(-1)) : path.at(-1)}: ${raw}`.trimEnd(), { children } = parent;
  if (parent.flow) {
    const last = children.at(-1);
    return last ? splice(text, last.to, last.to, `, ${pair}`) : splice(text, parent.from + 1, parent.from + 1, pair);
  }
  const line = " ".repeat(parent.indent) + pair, firstBlock = children.findIndex((child) => child.children && !child.flow);
  const previous = firstBlock < 0 || raw === "" ? children.at(-1) : children[firstBlock - 1];
  if (!previous && children.length > 0) {
    const at = lineStart(text, children[0].start);
    return splice(text, at, at, `${line}\n`);
  }
  const at = lineEnd(text, previous?.to ?? parent.from);
  return splice(text, at, at, at === 0 ? line : `\n${line}`);
}

export function without(text, path) {
  const parent = find(outline(text), path.slice(0, -1)), node = find(parent, path.slice(-1));
  if (!node) return text;
  if (!parent.flow) return splice(text, lineStart(text, node.start), lineEnd(text, node.to) + 1);
  const i = parent.children.indexOf(node), [previous, next] = [parent.children[i - 1], parent.children[i + 1]];
  if (next) return splice(text, node.start, next.start);
  return previous ? splice(text, previous.to, node.to) : splice(text, parent.from, parent.to, "{}");
}

/** What turns one text into another, as a list of {path, raw, value}. A key that has gone has only a path. */
export function changes(before, after) {
  function between(old, now, path) {
    if (!now) return [{ path }];
    const raw = after.slice(now.from, now.to), isAxis = path[0] === "axes" && path.length === 2;
    if (!now.children || isAxis) return old && before.slice(old.from, old.to) === raw ? [] : [{ path, raw, value: now.value }];
    const keys = new Set([...(old?.children ?? []), ...now.children].map(({ key }) => key));
    return [...keys].flatMap((key) => between(find(old, [key]), find(now, [key]), [...path, key]));
  }
  const [old, now] = [before, after].map(outline);
  return old && now ? between(old, now, []) : undefined;
}
