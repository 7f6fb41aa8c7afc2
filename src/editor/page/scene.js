// The inside of one coupled model or state diagram, as boxes and the links between them.

/** @import { Keys, Tree } from "./model.js" */
/** @import { Finding, Port, Version } from "./session.js" */
import { penOf } from "../../render/page/dom.js";
import { arrange } from "./arrange.js";
import { at, couplingsOf, entriesOf, isTable, kindOf, listOf, pathOf, portNames, startsWith, toText } from "./model.js";
import { session } from "./session.js";

/** @typedef {Port & { end: string, x: number, y: number }} Pin A port on a box; `end` is how a coupling names it. */
/**
 * @typedef {object} Box
 * @property {string} id
 * @property {string} name
 * @property {string} kind A component's kind, `state`, or `inputs` or `outputs` for a port of the coupled model.
 * @property {string} slot Its key in `layout`.
 * @property {string[]} lines
 * @property {Pin[]} pins
 * @property {number} x
 * @property {number} y
 * @property {number} width
 * @property {number} height
 * @property {boolean} [isInitial]
 * @property {number} [priority] Its place in `select`, from 1.
 */
/**
 * @typedef {object} Link
 * @property {string} id
 * @property {string} kind
 * @property {Box} from
 * @property {Box} to
 * @property {Pin} [fromPin]
 * @property {Pin} [toPin]
 * @property {string[]} lines
 * @property {boolean} [isBelow] The loops of a state take its two sides in turn.
 * @property {number} lane Keeps it apart from links that would take the same way.
 */
/** @typedef {{ version: Version, level: Keys, isDiagram: boolean, boxes: Box[], links: Link[] }} Scene */

export const LINE = 15;
export const PAD = 12;
const PIN_ROW = 32;
const pen = penOf(document.createElement("canvas"));

/** @type {(text: string, font?: string) => number} */
export function widthOf(text, font = "11px") {
  pen.font = `${font} system-ui, sans-serif`;
  return pen.measureText(text).width;
}

/** @type {(text: string, most?: number) => string} */
export const shortened = (text, most = 40) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** @type {(box: Box) => number} */
export const headerOf = (box) => 30 + LINE * box.lines.length;

/** @type {(group: string, name: string, kind: string, lines: string[], ports?: Port[]) => Box} */
function boxOf(group, name, kind, lines, ports = []) {
  const [id, isOwnPort] = [`${group}/${name}`, kind === group];
  const slot = isOwnPort ? `${group}.${name}` : name;
  /** @type {Box} */
  const box = {
    id,
    name,
    kind,
    slot,
    lines: lines.map((line) => shortened(line)),
    pins: [],
    x: 0,
    y: 0,
    width: 0,
    height: 0,
  };
  const sides = [true, false].map((isInput) => ports.filter((port) => port.isInput === isInput));
  const labelWidth = (/** @type {Port} */ port) =>
    Math.max(widthOf(port.name, "12px"), widthOf(shortened(port.type, 22)));
  const labels = isOwnPort ? 0 : sides.reduce((sum, side) => sum + Math.max(0, ...side.map(labelWidth)), PAD);
  const widest = Math.max(widthOf(name, "bold 14px") + PAD, labels, ...box.lines.map((line) => widthOf(line)));
  box.width = Math.max(isOwnPort ? 70 : 110, Math.ceil((widest + 2 * PAD) / 10) * 10);
  const rows = isOwnPort ? 0 : Math.max(...sides.map((side) => side.length));
  box.height = headerOf(box) + PIN_ROW * rows + (rows ? 6 : 0);
  box.pins = sides.flatMap((side) =>
    side.map((port, row) => ({
      ...port,
      end: isOwnPort ? name : `${name}.${port.name}`,
      x: port.isInput ? 0 : box.width,
      y: isOwnPort ? box.height / 2 : headerOf(box) + PIN_ROW * row + 16,
    })),
  );
  return box;
}

/**
 * The library knows nothing of a component that is at fault, so its ports are guessed, to keep its couplings in sight.
 * @type {(name: string, component: Tree, couplings: string[][]) => Port[]}
 */
function evidentPorts(name, component, couplings) {
  return ["outputs", "inputs"].flatMap((group, side) => {
    const coupled = couplings.filter((ends) => ends[side]?.startsWith(`${name}.`));
    const names = [...portNames(at(component, [group])), ...coupled.map((ends) => ends[side].slice(name.length + 1))];
    return [...new Set(names)].map((port) => ({ name: port, isInput: side === 1, type: "" }));
  });
}

/** @type {(version: Version, level: Keys) => { boxes: Box[], links: Link[] }} */
function network({ tree, review }, level) {
  const table = at(tree, level);
  const [couplings, priority] = [couplingsOf(table), listOf(table.select?.priority ?? table.select)];
  const boxes = entriesOf(table.components).map(([name, component]) => {
    const [member, kind] = [at(review.members, [pathOf(level, name)]), kindOf(component)];
    const said = kind === "coupled" ? ["coupled model", ...(member?.caption ?? [])] : member?.caption;
    const ports = member?.ports ?? evidentPorts(name, component, couplings);
    const box = boxOf("components", name, kind, said?.slice(0, 5) ?? [toText(component.atomic ?? kind)], ports);
    return /** @type {Box} */ ({ ...box, priority: priority.indexOf(name) + 1 });
  });
  /** @type {Port[]} */
  const ownPorts = at(review.members, [pathOf(level), "ports"]) ?? [];
  for (const group of ["inputs", "outputs"]) {
    for (const name of portNames(table[group])) {
      const type = ownPorts.find((port) => port.name === name)?.type ?? "";
      boxes.push(boxOf(group, name, group, [shortened(type, 22)], [{ name, type, isInput: group === "outputs" }]));
    }
  }
  const pins = new Map(boxes.flatMap((box) => box.pins.map((pin) => [`${pin.isInput} ${pin.end}`, { box, pin }])));
  const links = couplings.flatMap((ends, index) => {
    const [from, to] = [pins.get(`false ${ends[0]}`), pins.get(`true ${ends[1]}`)];
    if (!from || !to) return [];
    const kind = from.box.kind === "inputs" ? "input" : to.box.kind === "outputs" ? "output" : "inner";
    const lane = to.box.pins.indexOf(to.pin) + from.box.pins.filter((pin) => !pin.isInput).indexOf(from.pin);
    const id = `couplings/${index}`;
    return [{ id, kind, from: from.box, to: to.box, fromPin: from.pin, toPin: to.pin, lines: [], lane }];
  });
  return { boxes, links };
}

/** @type {(arrow: Tree) => string[]} */
function labelOf(arrow) {
  const cause = [
    arrow.on && `${arrow.on}?`,
    arrow.guard !== undefined && `[${toText(arrow.guard)}]`,
    arrow.keep && "keep",
  ];
  const fields = (/** @type {Tree} */ message) => entriesOf(message).map(([key, value]) => `${key}: ${toText(value)}`);
  const lines = [
    cause.filter(Boolean).join(" "),
    ...entriesOf(arrow.send).map(
      ([port, sent]) => `${port}! ${isTable(sent) ? fields(sent).join(", ") : toText(sent)}`,
    ),
    ...entriesOf(arrow.set).map(([variable, value]) => `${variable} = ${toText(value)}`),
  ];
  return lines.filter(Boolean).map((line) => shortened(line));
}

/** @type {(table: Tree) => { boxes: Box[], links: Link[] }} */
function states(table) {
  const boxes = entriesOf(table.states).map(([name, state], index) => {
    const after = toText(state.after);
    const lasts = ["", "inf"].includes(after) ? "passive" : Number(after) === 0 ? "transient" : `after ${after}`;
    return { ...boxOf("states", name, "state", [lasts]), isInitial: table.initial ? table.initial === name : !index };
  });
  /** @type {Link[]} */
  const links = [];
  for (const [index, arrow] of listOf(table.transitions).entries()) {
    const [from, to] = [arrow.from, arrow.to ?? arrow.from].map((name) => boxes.find((box) => box.name === name));
    const twins = links.filter((link) => link.from === from && link.to === to);
    const isBelow = from === to && twins.length % 2 === 1;
    const lane = twins
      .filter((twin) => twin.isBelow === isBelow)
      .reduce((sum, twin) => sum + twin.lines.length + 1.5, 0);
    const kind = arrow.on === undefined ? "internal" : "external";
    if (from && to) links.push({ id: `transitions/${index}`, kind, from, to, lines: labelOf(arrow), lane, isBelow });
  }
  return { boxes, links };
}

/** @type {(scene: Scene) => Map<Box, number[]>} */
export function tidyPlaces({ boxes, links, isDiagram }) {
  const labels = links.flatMap((link) => link.lines.map((line) => widthOf(line)));
  return arrange(boxes, links, isDiagram ? Math.max(100, ...labels) + 30 : 90);
}

/** @type {(scene: Scene, box: Box) => number[] | undefined} */
export function storedPlace({ version, level }, box) {
  const place = listOf(at(version.tree, [...level, "layout", box.slot])).map((along) => Number(toText(along)));
  return place.length === 2 && place.every(Number.isFinite) ? place : undefined;
}

/** @type {Scene | undefined} */
let latest;

/** @type {() => Scene} */
export function currentScene() {
  const { now: version, level } = session;
  if (latest?.version === version && latest.level.join() === level.join()) return latest;
  const table = at(version.tree, level);
  const kind = kindOf(table);
  const parts = kind === "diagram" ? states(table) : kind === "coupled" ? network(version, level) : undefined;
  const scene = (latest = { version, level, isDiagram: kind === "diagram", boxes: [], links: [], ...parts });
  const placed = scene.boxes.filter((box) => storedPlace(scene, box));
  for (const box of placed) [box.x, box.y] = storedPlace(scene, box) ?? [];
  // Those that the file does not place go below those that it does.
  const below = placed.length ? Math.max(...placed.map((box) => box.y + box.height)) + 60 : 0;
  const rest = new Set(scene.boxes.filter((box) => !storedPlace(scene, box)));
  const links = scene.links.filter(({ from, to }) => rest.has(from) && rest.has(to));
  for (const [box, [x, y]] of tidyPlaces({ ...scene, boxes: [...rest], links })) [box.x, box.y] = [x, y + below];
  return scene;
}

/**
 * The thing of a level that a finding is about.
 * @type {(finding: Finding, level: Keys) => string | undefined}
 */
export function culpritOf({ keys }, level) {
  if (!startsWith(keys, level) || keys.length === level.length) return undefined;
  const [group, name = "0"] = keys.slice(level.length);
  const list = at(session.now.tree, [...level, group]);
  if (group === "inputs" || group === "outputs") return `${group}/${isTable(list) ? name : listOf(list)[Number(name)]}`;
  if (group === "couplings" || group === "transitions") return `${group}/${Array.isArray(list) ? name : 0}`;
  return group === "components" || group === "states" ? `${group}/${name}` : undefined;
}
