// What a person can do to a model, each as the edits of one step of history.

/** @import { Edit, Keys, Tree } from "./model.js" */
/** @import { Box } from "./scene.js" */
import {
  at,
  couplingsOf,
  editEach,
  entriesOf,
  freeName,
  isTable,
  kindOf,
  listOf,
  namesOf,
  portNames,
} from "./model.js";
import { push, remove, rename, set } from "./model.js";
import { currentScene, storedPlace, tidyPlaces } from "./scene.js";
import { change, go, here, partsOf, session } from "./session.js";

/** @typedef {Map<string, string | null>} Fates The new name of each thing, or null for one that goes. */

/** @type {(...keys: string[]) => Keys} */
const inLevel = (...keys) => [...session.level, ...keys];

/** @type {(slot: string, place: number[]) => Edit} */
const placing = (slot, place) => set(inLevel("layout", slot), place.map(Math.round));

/** Writes down the places that were automatic, so that a change to the model does not move them. */
function pins() {
  const scene = currentScene();
  return scene.boxes.filter((box) => !storedPlace(scene, box)).map((box) => placing(box.slot, [box.x, box.y]));
}

/** @param {string} name */
export function enter(name) {
  const keys = inLevel("components", name);
  if (["coupled", "diagram", "space"].includes(kindOf(at(session.now.tree, keys)))) go(keys);
}

/** @param {(box: Box) => number[] | undefined} placeOf */
export function move(placeOf) {
  return change(() => {
    const edits = currentScene().boxes.flatMap((box) => {
      const place = placeOf(box);
      return place ? [placing(box.slot, place)] : [];
    });
    return { edits: edits.length ? [...pins(), ...edits] : [], onlyMoves: true };
  });
}

export function tidy() {
  /** @type {Map<Box, number[]> | undefined} */
  let places;
  return move((box) => (places ??= tidyPlaces(currentScene())).get(box));
}

/** @type {(owner: Keys, group: string, wanted: string) => [string, Edit]} */
export function newPort(owner, group, wanted) {
  const [table, keys] = [at(session.now.tree, owner), [...owner, group]];
  const name = freeName(wanted, [...portNames(table.inputs), ...portNames(table.outputs)]);
  return [name, isTable(table[group]) ? set([...keys, name], "auto") : push(keys, name)];
}

/**
 * Adds a component, a state or a port.
 * @type {(group: string, wanted: string, tree: Tree, place: number[]) => void}
 */
export function add(group, wanted, tree, place) {
  change(() => {
    const [isPort, free] = [group === "inputs" || group === "outputs", freeName(wanted, namesOf(here()[group]))];
    const [name, edit] = isPort ? newPort(session.level, group, wanted) : [free, set(inLevel(group, free), tree)];
    const edits = [edit, ...pins(), placing(isPort ? `${group}.${name}` : name, place)];
    return { edits, after: { selection: [`${group}/${name}`] } };
  });
}

/**
 * Adds a coupling between two ports, or a transition between two states.
 * @type {(from: string, to: string) => void}
 */
export function connect(from, to) {
  change(() => {
    const [table, { isDiagram }] = [here(), currentScene()];
    const group = isDiagram ? "transitions" : "couplings";
    // Only input can lead out of a passive state.
    const on = at(table, ["states", from, "after"]) === undefined ? portNames(table.inputs)[0] : undefined;
    const link = isDiagram ? { from, to, ...(on && { on }) } : `${from} -> ${to}`;
    const after = { selection: [`${group}/${listOf(table[group]).length}`] };
    return { edits: [push(inLevel(group), link), ...pins()], isStrict: !isDiagram, after };
  });
}

/** @type {(fates: Fates, name: string) => string | null} */
const fateOf = (fates, name) => (fates.has(name) ? (fates.get(name) ?? null) : name);

/** @type {(keys: Keys, old: string, now: string | null) => Edit[]} */
const revalue = (keys, old, now) => (now === old ? [] : [now === null ? remove(keys) : set(keys, now)]);

/**
 * Renames or removes the entries of a table, or the names in a list.
 * @type {(keys: Keys, fates: Fates) => Edit[]}
 */
function carryNames(keys, fates) {
  const { tree } = session.now;
  if (!isTable(at(tree, keys))) return editEach(tree, keys, (name, own) => revalue(own, name, fateOf(fates, name)));
  const present = [...fates].filter(([name]) => at(tree, [...keys, name]) !== undefined);
  return present.map(([name, fate]) => (fate === null ? remove([...keys, name]) : rename([...keys, name], fate)));
}

/**
 * `fates` has components, bare ports, or whole ends. The couplings whose ids are `doomed` go as well.
 * @type {(owner: Keys, fates: (end: string) => string | null, doomed: string[]) => Edit[]}
 */
function carryCouplings(owner, fates, doomed) {
  const couplings = couplingsOf(at(session.now.tree, owner));
  return editEach(session.now.tree, [...owner, "couplings"], (_, keys, index) => {
    const ends = couplings[index].map(fates);
    const goes = ends.includes(null) || doomed.includes(`couplings/${index}`);
    return revalue(keys, couplings[index].join(" -> "), goes ? null : ends.join(" -> "));
  });
}

/** @type {(owner: Keys, components: Fates) => Edit[]} */
function carrySelect(owner, components) {
  const [{ tree }, keys] = [session.now, [...owner, "select"]];
  if (!isTable(at(tree, keys))) return carryNames(keys, components);
  const rules = editEach(tree, [...keys, "rules"], (rule, own) => {
    if (listOf(rule.imminent).some((name) => fateOf(components, name) === null)) return [remove(own)];
    return ["imminent", "choose"].flatMap((key) => carryNames([...own, key], components));
  });
  return [...carryNames([...keys, "priority"], components), ...rules];
}

/** @type {(owner: Keys, fates: Record<string, Fates>, doomed: string[]) => Edit[]} */
function carryTransitions(owner, { states, inputs, outputs }, doomed) {
  return editEach(session.now.tree, [...owner, "transitions"], (arrow, keys, index) => {
    const ends = [fateOf(states, arrow.from), fateOf(states, arrow.to), fateOf(inputs, arrow.on)];
    if (ends.includes(null) || doomed.includes(`transitions/${index}`)) return [remove(keys)];
    const named = Object.entries({ from: states, to: states, on: inputs, send: outputs });
    return named.flatMap(([key, fates]) => carryNames([...keys, key], fates));
  });
}

/**
 * Renames or removes things of the component at `owner`, and carries along all that names them.
 * @type {(owner: Keys, ids: string[], to: string | null) => Edit[]}
 */
function carry(owner, ids, to) {
  const named = (/** @type {string} */ group) =>
    new Map(ids.map(partsOf).flatMap(([own, name]) => (own === group ? [[name, to]] : [])));
  const groups = Object.fromEntries(["components", "states", "inputs", "outputs"].map((key) => [key, named(key)]));
  const [ports, slots] = [
    new Map([...groups.inputs, ...groups.outputs]),
    new Map([...groups.components, ...groups.states]),
  ];
  for (const group of ["inputs", "outputs"]) {
    for (const name of groups[group].keys()) slots.set(`${group}.${name}`, to && `${group}.${to}`);
  }
  const inside = (/** @type {string} */ end) => {
    const [name, port] = end.split(".");
    return port === undefined ? fateOf(ports, name) : groups.components.has(name) ? to && `${to}.${port}` : end;
  };
  const outside = (/** @type {string} */ end) => {
    const [name, port] = end.split(".");
    return name === owner.at(-1) && ports.has(port) ? to && `${name}.${to}` : end;
  };
  return [
    ...Object.entries(groups).flatMap(([group, fates]) => carryNames([...owner, group], fates)),
    ...carryNames([...owner, "layout"], slots),
    ...carryNames([...owner, "initial"], groups.states),
    ...carryCouplings(owner, inside, ids),
    ...(owner.length ? carryCouplings(owner.slice(0, -2), outside, []) : []),
    ...carrySelect(owner, groups.components),
    ...carryTransitions(owner, groups, ids),
  ];
}

/** @type {(owner: Keys, id: string, to: string) => void} */
export function renameThing(owner, id, to) {
  const [group, name] = partsOf(id);
  change(() => {
    const [own, depth] = [[...owner, group, name].join(), owner.length + 2];
    const level = session.level.slice(0, depth).join() === own ? session.level.with(depth - 1, to) : session.level;
    const selection = session.selection.map((other) => (other === id ? `${group}/${to}` : other));
    return { edits: carry(owner, [id], to), isStrict: true, after: { level, selection } };
  });
}

/** @type {(owner: Keys, id: string) => void} */
export const removeThing = (owner, id) => void change(() => ({ edits: carry(owner, [id], null) }));

export function removeSelection() {
  change(() => ({ edits: carry(session.level, session.selection, null), after: { selection: [] } }));
}

/** @type {{ group: string, table: Tree, places: Map<string, number[]> } | undefined} */
let clipboard;

export function copy() {
  const { boxes, isDiagram } = currentScene();
  const group = isDiagram ? "states" : "components";
  const chosen = boxes.filter(({ id }) => session.selection.includes(id) && id.startsWith(group));
  if (chosen.length)
    clipboard = { group, table: here(), places: new Map(chosen.map((box) => [box.name, [box.x, box.y]])) };
}

/** The links among the copied things come along. */
export function paste() {
  change(() => {
    const isDiagram = currentScene().isDiagram;
    if (clipboard?.group !== (isDiagram ? "states" : "components")) return { edits: [] };
    const [{ group, table, places }, names, edits] = [clipboard, new Map(), pins()];
    for (const [name, tree] of entriesOf(table[group]).filter(([known]) => places.has(known))) {
      const fresh = freeName(name, [...namesOf(here()[group]), ...names.values()]);
      const place = places.get(name)?.map((along) => along + 40) ?? [];
      names.set(name, fresh);
      places.set(name, place);
      edits.push(set(inLevel(group, fresh), tree), placing(fresh, place));
    }
    for (const ends of couplingsOf(table).map((both) => both.map((end) => end.split(".")))) {
      const coupling = ends.map(([name, port]) => `${names.get(name)}.${port}`).join(" -> ");
      if (ends.every(([name, port]) => port && names.has(name))) edits.push(push(inLevel("couplings"), coupling));
    }
    for (const arrow of listOf(table.transitions)) {
      const [from, to] = [names.get(arrow.from), names.get(arrow.to ?? arrow.from)];
      if (from && to) edits.push(push(inLevel("transitions"), { ...arrow, from, to }));
    }
    return { edits, after: { selection: [...names.values()].map((name) => `${group}/${name}`) } };
  });
}
