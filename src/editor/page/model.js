// The scenario as a tree, and the edits that the server makes in its text.

/** @typedef {string[]} Keys From the top of the file, with a number for an element of a list. */
/** @typedef {any} Tree A value of TOML. A number that JavaScript would change is `{ $toml: text }`. */
/** @typedef {{ op: "set" | "push" | "remove" | "rename", keys: Keys, value?: string, to?: string }} Edit */
/** @typedef {"coupled" | "diagram" | "space" | "script" | "atomic"} Kind */

/** @type {(tree: Tree) => boolean} */
export const isTable = (tree) => typeof tree === "object" && tree !== null && !Array.isArray(tree) && !tree.$toml;

/** @type {(tree: Tree) => [string, Tree][]} */
export const entriesOf = (tree) => (isTable(tree) ? Object.entries(tree) : []);

/** @type {(tree: Tree) => string[]} */
export const namesOf = (tree) => entriesOf(tree).map(([name]) => name);

/**
 * Scenarios take a single value for a list of one.
 * @type {(tree: Tree) => Tree[]}
 */
export const listOf = (tree) => (tree === undefined ? [] : Array.isArray(tree) ? tree : [tree]);

/** @type {(tree: Tree, keys: Keys) => Tree} */
export const at = (tree, keys) =>
  keys.reduce((inner, key) => (inner instanceof Object && Object.hasOwn(inner, key) ? inner[key] : undefined), tree);

/** @type {(keys: Keys, start: Keys) => boolean} */
export const startsWith = (keys, start) => start.every((key, index) => keys[index] === key);

/**
 * The keys of an element of the list at `keys`.
 * @type {(tree: Tree, keys: Keys, index: number | string) => Keys}
 */
export const elementKeys = (tree, keys, index) => (Array.isArray(at(tree, keys)) ? [...keys, String(index)] : keys);

/**
 * The name by which the library knows the component at `keys`, such as `frame.generator`.
 * @type {(keys: Keys, ...more: string[]) => string}
 */
export const pathOf = (keys, ...more) => [...keys.filter((_, index) => index % 2), ...more].join(".");

/** @type {(table: Tree) => Kind} */
export function kindOf(table) {
  const has = (/** @type {string} */ key) => at(table, [key]) !== undefined;
  if (has("components")) return "coupled";
  return has("states") ? "diagram" : has("model") ? "space" : has("script") ? "script" : "atomic";
}

/**
 * The names in an `inputs` or `outputs`, which is a list of them or a table of types.
 * @type {(ports: Tree) => string[]}
 */
export const portNames = (ports) => (isTable(ports) ? namesOf(ports) : listOf(ports).map(String));

/**
 * The two ends of each coupling, as `component.port` or a bare port.
 * @type {(table: Tree) => string[][]}
 */
export const couplingsOf = (table) =>
  listOf(table.couplings).map((text) =>
    String(text)
      .split("->")
      .map((end) => end.replace(/\s/g, "")),
  );

/** @type {(tree: Tree) => string} */
export function toToml(tree) {
  if (Array.isArray(tree)) return `[${tree.map(toToml).join(", ")}]`;
  if (!isTable(tree)) return tree.$toml ?? JSON.stringify(tree);
  const entries = entriesOf(tree).map(
    ([key, value]) => `${/^[\w-]+$/.test(key) ? key : toToml(key)} = ${toToml(value)}`,
  );
  return entries.length ? `{ ${entries.join(", ")} }` : "{}";
}

/**
 * A value as a person would type it: text has no quotes.
 * @type {(tree: Tree) => string}
 */
export const toText = (tree) => (tree === undefined ? "" : typeof tree === "string" ? tree : toToml(tree));

/** @type {(wanted: string, taken: string[]) => string} */
export function freeName(wanted, taken) {
  const lowered = new Set(taken.map((name) => name.toLowerCase()));
  let name = wanted;
  for (let number = 2; lowered.has(name.toLowerCase()); number++) name = `${wanted.replace(/\d+$/, "")}${number}`;
  return name;
}

/** @type {(keys: Keys, tree: Tree) => Edit} */
export const set = (keys, tree) => ({ op: "set", keys, value: toToml(tree) });

/** @type {(keys: Keys, tree: Tree) => Edit} */
export const push = (keys, tree) => ({ op: "push", keys, value: toToml(tree) });

/** @type {(keys: Keys) => Edit} */
export const remove = (keys) => ({ op: "remove", keys });

/** @type {(keys: Keys, to: string) => Edit} */
export const rename = (keys, to) => ({ op: "rename", keys, to });

/**
 * Edits the elements of a list, last first so that removals move none that is still to come.
 * @type {(tree: Tree, keys: Keys, edit: (element: Tree, keys: Keys, index: number) => Edit[]) => Edit[]}
 */
export const editEach = (tree, keys, edit) =>
  listOf(at(tree, keys))
    .map((element, index) => edit(element, elementKeys(tree, keys, index), index))
    .reverse()
    .flat();
