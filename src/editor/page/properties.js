// The properties of what is selected, or else of the level that is shown.

/** @import { Keys } from "./model.js" */
/** @import { Box } from "./scene.js" */
import { byId, make } from "../../render/page/dom.js";
import { connect, enter, newPort, removeSelection, removeThing, renameThing } from "./actions.js";
import { button, choiceField, choiceInput, complaint, entriesSection, field, flagField, refill } from "./forms.js";
import { remover, row, section, textInput, typeInput, valueAt } from "./forms.js";
import { at, elementKeys, entriesOf, isTable, kindOf, listOf, namesOf, pathOf, portNames, set } from "./model.js";
import { ATOMICS } from "./palette.js";
import { culpritOf, currentScene } from "./scene.js";
import { change, partsOf, session } from "./session.js";

const TITLES = { coupled: "Coupled model", diagram: "State diagram", space: "Cell space", script: "Script" };
/** @type {Record<string, string[]>} The keys that the palette leaves out. */
const MORE_KEYS = { relay: ["set"], qss: ["order", "constants", "inputs", "thresholds"] };

/** @type {(owner: Keys, id: string, label?: string) => HTMLElement} */
const nameInput = (owner, id, label = "name") => textInput(label, partsOf(id)[1], (to) => renameThing(owner, id, to));

/** @type {(owner: Keys) => HTMLElement[]} */
const portSections = (owner) =>
  ["inputs", "outputs"].map((group) => {
    const noun = group.slice(0, -1);
    const rows = portNames(valueAt([...owner, group])).map((name) => {
      const inputs = [nameInput(owner, `${group}/${name}`, `${noun} ${name}`), typeInput([...owner, group], name)];
      return make(
        "div",
        "row",
        ...inputs,
        remover(name, () => removeThing(owner, `${group}/${name}`)),
      );
    });
    const adding = (/** @type {string} */ name) =>
      change(() => ({ edits: name ? [newPort(owner, group, name)[1]] : [], isStrict: true }));
    const title = group === "inputs" ? "Input ports" : "Output ports";
    return section(title, ...rows, textInput(`new ${noun}`, "", adding, `Name a new ${noun}`));
  });

/** @type {(keys: Keys) => HTMLElement[]} */
function coupledSections(keys) {
  const select = [...keys, "select"];
  const isShort = Array.isArray(valueAt(select));
  const priority = field("priority", isShort ? select : [...select, "priority"], { hint: '["first", "second"]' });
  const rules = field("rules", [...select, "rules"], { hint: '[{ imminent = ["a", "b"], choose = "b" }]' });
  const about = make("p", "faint", "With these, simultaneous components take turns, as in classic DEVS.");
  const off = button("Make parallel", () => change(() => ({ edits: [{ op: "remove", keys: select }] })));
  const more = [...(isShort ? [] : [rules]), ...(valueAt(select) ? [off] : [])];
  return [...portSections(keys), section("Select flags", about, priority, ...more)];
}

/** @type {(keys: Keys) => HTMLElement[]} */
const diagramSections = (keys) => [
  section(
    "Behaviour",
    choiceField("initial state", [...keys, "initial"], namesOf(valueAt([...keys, "states"])), "the first"),
    choiceField("confluent", [...keys, "confluent"], ["external_first"], "internal_first"),
    flagField("record", [...keys, "record"], "its state over time"),
  ),
  ...portSections(keys),
  entriesSection("Variables", "variable", [...keys, "variables"]),
  entriesSection("Constants", "constant", [...keys, "constants"]),
];

/** @type {(keys: Keys) => HTMLElement[]} */
function spaceSections(keys) {
  const [{ models, fields }, name] = [session.now.review, valueAt([...keys, "model", "name"])];
  const model = models.find((known) => known.name === name);
  /** @type {(group: string, settings: { name: string, hint?: string, about?: string }[]) => HTMLElement[]} */
  const fieldsOf = (group, settings) => {
    const others = namesOf(valueAt([...keys, group])).filter((key) => settings.every((known) => known.name !== key));
    const all = [...settings, ...others.filter((key) => key !== "name").map((key) => ({ name: key }))];
    return all.map((setting) => field(setting.name, [...keys, group, setting.name], setting));
  };
  // Another model has other parameters.
  const choose = (/** @type {string} */ to) => change(() => ({ edits: [set([...keys, "model"], { name: to })] }));
  const names = models.map((known) => known.name);
  const about = make("p", "faint", model?.about ?? "");
  const shape = [
    { name: "size", hint: "[width, height]" },
    { name: "boundary", hint: "the model's own" },
    { name: "neighborhood", hint: "moore, von_neumann" },
  ];
  const record = [
    { name: "mode", hint: "changes" },
    { name: "every", hint: "time of snapshots" },
  ];
  return [
    section("Model", row("model", choiceInput("model", String(name), names, choose)), about),
    section("Space", ...fieldsOf("space", shape)),
    section("Initial state", ...fieldsOf("initial", at(fields, [pathOf(keys)]) ?? [])),
    section("Parameters", ...fieldsOf("model", model?.parameters ?? [])),
    section("Recording", ...fieldsOf("record", record)),
  ];
}

/** @type {(keys: Keys) => HTMLElement[]} */
function componentSections(keys) {
  const table = valueAt(keys);
  const kind = kindOf(table);
  const head = keys.length ? [row("name", nameInput(keys.slice(0, -2), keys.slice(-2).join("/")))] : [];
  if (kind === "atomic") {
    const [usual, about] = at(ATOMICS, [table.atomic]) ?? [{}, ""];
    const names = new Set([...namesOf(usual), ...(at(MORE_KEYS, [table.atomic]) ?? []), ...namesOf(table)]);
    const fields = [...names].filter((key) => key !== "atomic" || !about).map((key) => field(key, [...keys, key]));
    return [section(about ? table.atomic : "Atomic", make("p", "faint", about), ...head, ...fields)];
  }
  if (kind === "script") {
    const parameters = entriesSection("Parameters", "parameter", [...keys, "parameters"]);
    return [section(TITLES.script, ...head, field("script", [...keys, "script"])), parameters];
  }
  if (keys.length > session.level.length) head.push(button("Open", () => enter(keys.at(-1) ?? "")));
  const run = () => [
    field("until", ["until"], { hint: "nothing more is due" }),
    field("seed", ["seed"], { hint: "0" }),
    field("rules file", ["rules"], { hint: "models.rhai" }),
  ];
  const more = { coupled: coupledSections, diagram: diagramSections, space: spaceSections }[kind];
  return [keys.length ? section(TITLES[kind], ...head) : section("Scenario", ...run()), ...more(keys)];
}

/** @type {(keys: Keys) => HTMLElement[]} */
function transitionSections(keys) {
  const [table, arrow] = [valueAt(session.level), valueAt(keys)];
  const [states, isExternal] = [namesOf(table.states), arrow.on !== undefined];
  /** @type {(group: string, names: string[], mark: string, hint: string) => HTMLElement[]} */
  const expressions = (group, names, mark, hint) =>
    [...new Set([...names, ...namesOf(arrow[group])])].map((name) =>
      field(`${name}${mark}`, [...keys, group, name], { isExpression: true, hint }),
    );
  const sends = expressions("send", isExternal ? [] : portNames(table.outputs), "!", 'job, or { id = "job" }');
  const sets = expressions("set", namesOf(table.variables), " =", isExternal ? "such as message.id" : "unchanged");
  const [index, list] = [Number(keys.at(-1)), keys.slice(0, -1)];
  const rival = listOf(table.transitions).findLastIndex(
    (other, place) => place < index && other.from === arrow.from && other.on === arrow.on,
  );
  const swap = () => ({
    edits: [set(keys, valueAt([...list, `${rival}`])), set([...list, `${rival}`], valueAt(keys))],
    after: { selection: [`transitions/${rival}`] },
  });
  return [
    section(
      isExternal ? "External transition" : "Internal transition",
      choiceField("from", [...keys, "from"], states),
      choiceField("to", [...keys, "to"], states, "the same state"),
      choiceField("on", [...keys, "on"], portNames(table.inputs), "its time is up"),
      field("guard", [...keys, "guard"], { isExpression: true, hint: "always" }),
      ...(isExternal || arrow.keep ? [flagField("keep", [...keys, "keep"], "the pending event")] : []),
      ...(rival < 0 ? [] : [button("Try this one earlier", () => change(swap))]),
    ),
    ...(sends.length ? [section("Output", ...sends)] : []),
    ...(sets.length ? [section("Assignments", ...sets)] : []),
  ];
}

/**
 * Links without a pointer.
 * @type {(box: Box) => HTMLElement[]}
 */
function linkSections(box) {
  const { boxes, isDiagram } = currentScene();
  const inputs = boxes.flatMap((other) => other.pins.filter((pin) => pin.isInput && other !== box));
  const targets = isDiagram ? boxes.map(({ name }) => name) : inputs.map(({ end }) => end);
  const sources = isDiagram ? [{ name: "to", end: box.name }] : box.pins.filter((pin) => !pin.isInput);
  const rows = sources.map(({ name, end }) => {
    const choice = choiceInput(`link ${end}`, "", targets, () => {}, "choose…");
    const adding = () => choice instanceof HTMLSelectElement && choice.value && connect(end, choice.value);
    return row(name, choice, Object.assign(button("+", adding), { ariaLabel: `Add the link from ${end}` }));
  });
  return rows.length ? [section(isDiagram ? "New transition" : "New coupling", ...rows)] : [];
}

/** @type {(id: string) => HTMLElement[] | undefined} */
function thingSections(id) {
  const [[group, name], { level, now }] = [partsOf(id), session];
  const list = [...level, group];
  if (group === "couplings" || group === "transitions") {
    const [keys, value] = [elementKeys(now.tree, list, name), listOf(valueAt(list))[Number(name)]];
    if (value === undefined) return undefined;
    return group === "transitions" && isTable(value)
      ? transitionSections(keys)
      : [section("Coupling", field("ports", keys))];
  }
  const [box, naming] = [currentScene().boxes.find((other) => other.id === id), row("name", nameInput(level, id))];
  if (!box) return undefined;
  if (group === "components") return [...componentSections([...list, name]), ...linkSections(box)];
  const after = field("after", [...list, name, "after"], { isExpression: true, hint: "never: it is passive" });
  const own =
    group === "states" ? section("State", naming, after) : section("Port", naming, row("type", typeInput(list, name)));
  return [own, ...linkSections(box)];
}

/** @type {(keys: Keys) => HTMLElement[]} */
function valueSections(keys) {
  const values = entriesOf(at(session.round, ["values", pathOf(keys)]));
  const rows = values.map(([name, value]) => row(name, make("output", "", value)));
  return rows.length
    ? [Object.assign(section(`At time ${session.round?.time}`, ...rows), { className: "values" })]
    : [];
}

export function showProperties() {
  const { level, selection, now } = session;
  const own = selection.length === 1 ? thingSections(selection[0]) : undefined;
  const many = selection.length > 1 ? [section(`${selection.length} things are selected`)] : undefined;
  const [group, name] = partsOf(selection[0] ?? "");
  const findings = now.review.findings.filter((finding) => own && culpritOf(finding, level) === selection[0]);
  refill(byId("properties", HTMLElement), [
    ...valueSections(own && group === "components" ? [...level, group, name] : level),
    ...(own ?? many ?? (now.tree ? componentSections(level) : [])),
    ...(findings.length ? [make("section", "", ...findings.map(complaint))] : []),
    ...(own || many ? [make("section", "", button("Delete", removeSelection))] : []),
  ]);
}
