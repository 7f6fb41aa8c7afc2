// The fields of the properties panel. Each edits one key, when it is left or on Enter.

/** @import { Keys } from "./model.js" */
/** @import { Failure } from "./session.js" */
import { make } from "../../render/page/dom.js";
import { at, entriesOf, isTable, listOf, remove, rename, set, startsWith, toText, toToml } from "./model.js";
import { change, session } from "./session.js";

/** @typedef {{ name?: string, hint?: string, about?: string, isExpression?: boolean }} FieldOptions */

const LONGEST_BESIDE_LABEL = 20;

/** @type {(keys: Keys) => any} */
export const valueAt = (keys) => at(session.now.tree, keys);

/** @type {(label: string, act: () => void, className?: string) => HTMLButtonElement} */
export function button(label, act, className = "") {
  const made = make("button", className, label);
  made.addEventListener("click", act);
  return made;
}

/** @type {(what: string, act: () => void) => HTMLButtonElement} */
export const remover = (what, act) => Object.assign(button("×", act, "bare"), { ariaLabel: `Remove ${what}` });

/** @type {(failure: Failure & { isWarning?: boolean }) => HTMLElement} */
export function complaint({ message, help, isWarning }) {
  const marked = (/** @type {string} */ text) =>
    text.split("`").map((part, index) => (index % 2 ? make("code", "", part) : part));
  const sentence = marked(message.charAt(0).toUpperCase() + message.slice(1));
  return make(
    "p",
    `complaint ${isWarning ? "warning" : "error"}`,
    ...sentence,
    make("small", "", ...marked(help ?? "")),
  );
}

/** @type {(label: string, value: string, commit: (text: string) => void, hint?: string) => HTMLInputElement} */
export function textInput(label, value, commit, hint = "") {
  const input = make("input", "");
  Object.assign(input, { ariaLabel: label, defaultValue: value, placeholder: hint, spellcheck: false });
  const finish = () => {
    if (input.value === input.defaultValue || input.dataset.isReplaced) return;
    input.defaultValue = input.value;
    commit(input.value.trim());
  };
  input.addEventListener("blur", finish);
  input.addEventListener("keydown", ({ key }) => {
    if (key === "Enter") finish();
    if (key === "Escape") input.value = input.defaultValue;
  });
  return input;
}

/** @type {(label: string, value: string, choices: string[], commit: (choice: string) => void, none?: string) => HTMLElement} */
export function choiceInput(label, value, choices, commit, none) {
  const all = new Set([...(none === undefined ? [] : [""]), ...choices, value]);
  const input = make(
    "select",
    "",
    ...[...all].map((choice) => new Option(choice || none, choice, false, choice === value)),
  );
  input.ariaLabel = label;
  input.addEventListener("change", () => commit(input.value));
  return input;
}

/** @type {(label: string, ...inputs: Node[]) => HTMLElement} */
export const row = (label, ...inputs) => make("label", "row", make("span", "", label), ...inputs);

/** @type {(title: string, ...children: Node[]) => HTMLElement} */
export const section = (title, ...children) => make("section", "", make("h2", "", title), ...children);

/**
 * Sets a key to TOML, or else to text. No text takes the key away.
 * @type {(keys: Keys, value: string) => void}
 */
export function write(keys, value) {
  change(() => ({ edits: value ? [{ op: "set", keys, value }] : valueAt(keys) === undefined ? [] : [remove(keys)] }));
}

/** @type {(label: string, keys: Keys, options: FieldOptions) => HTMLInputElement} */
function valueInput(label, keys, { hint, about = "", isExpression }) {
  const value = valueAt(keys);
  // Plain text needs quotes only where it could be taken for something else.
  const isAmbiguous = !isExpression && typeof value === "string" && !/^(?!(true|false|inf|nan)$)\p{L}/u.test(value);
  const quoted = (/** @type {string} */ text) =>
    isExpression && !/^(-?\d+(\.\d+)?|true|false|\{.*\}|)$/.test(text) ? toToml(text) : text;
  const input = textInput(
    label,
    isAmbiguous ? toToml(value) : toText(value),
    (text) => write(keys, quoted(text)),
    hint,
  );
  input.ariaInvalid = String(
    session.now.review.findings.some((found) => !found.isWarning && startsWith(found.keys, keys)),
  );
  return Object.assign(input, { title: about });
}

/** @type {(label: string, keys: Keys, options?: FieldOptions) => HTMLElement} */
export function field(label, keys, options = {}) {
  const input = valueInput(label, keys, options);
  const made = row(label, input);
  made.classList.toggle("long", input.value.length > LONGEST_BESIDE_LABEL);
  return made;
}

/** @type {(label: string, keys: Keys, choices: string[], none?: string) => HTMLElement} */
export function choiceField(label, keys, choices, none) {
  const commit = (/** @type {string} */ choice) => write(keys, choice && toToml(choice));
  return row(label, choiceInput(label, toText(valueAt(keys)), choices, commit, none));
}

/** @type {(label: string, keys: Keys, about: string) => HTMLElement} */
export function flagField(label, keys, about) {
  const input = Object.assign(make("input", ""), {
    type: "checkbox",
    ariaLabel: label,
    checked: valueAt(keys) === true,
  });
  input.addEventListener("change", () => write(keys, input.checked ? "true" : ""));
  return row(label, make("span", "faint", input, ` ${about}`));
}

/**
 * A table whose names are the user's own, such as a diagram's variables.
 * @type {(title: string, noun: string, keys: Keys) => HTMLElement}
 */
export function entriesSection(title, noun, keys) {
  const rows = entriesOf(valueAt(keys)).map(([name]) => {
    const own = [...keys, name];
    const naming = textInput(`${noun} ${name}`, name, (to) => change(() => ({ edits: [rename(own, to)] })));
    return make(
      "div",
      "row",
      naming,
      valueInput(`value of ${name}`, own, {}),
      remover(name, () => write(own, "")),
    );
  });
  const adding = (/** @type {string} */ name) =>
    change(() => ({ edits: name && valueAt([...keys, name]) === undefined ? [set([...keys, name], 0)] : [] }));
  return section(title, ...rows, textInput(`new ${noun}`, "", adding, `Name a new ${noun}`));
}

/**
 * A port's type, written as `id: int, side: buy|sell`.
 * @type {(keys: Keys, name: string) => HTMLInputElement}
 */
export function typeInput(keys, name) {
  const type = valueAt([...keys, name]);
  const shown = entriesOf(type).map(([key, kind]) => `${key}: ${listOf(kind).join("|")}`);
  const commit = (/** @type {string} */ text) => {
    const parts = text.split(",").map((part) => part.split(/[:|]/).map((word) => word.trim()));
    const fields = parts.map(([key, ...kinds]) => [key, kinds.length > 1 ? kinds : (kinds[0] ?? "int")]);
    const tree = text === "" ? "auto" : text === "none" ? {} : Object.fromEntries(fields);
    change(() => {
      const ports = valueAt(keys);
      if (isTable(ports)) return { edits: [set([...keys, name], tree)] };
      return {
        edits: [set(keys, Object.fromEntries(listOf(ports).map((port) => [port, port === name ? tree : "auto"])))],
      };
    });
  };
  const input = textInput(`type of ${name}`, isTable(type) ? shown.join(", ") || "none" : "", commit, "auto");
  return Object.assign(input, { title: "Such as id: int, weight: float, side: buy|sell" });
}

/**
 * Fills a panel anew, and leaves the keyboard where it was, with whatever is being typed.
 * @type {(panel: HTMLElement, children: Node[]) => void}
 */
export function refill(panel, children) {
  const old = document.activeElement;
  if (!(old instanceof HTMLElement && panel.contains(old))) return panel.replaceChildren(...children);
  const nameOf = (/** @type {Element} */ control) => control.ariaLabel ?? control.textContent;
  const controls = () => [...panel.querySelectorAll(/** @type {"input"} */ ("input, select, button"))];
  const index = controls().findIndex((control) => control === old);
  old.dataset.isReplaced = "true";
  panel.replaceChildren(...children);
  const twin = controls().find((control) => nameOf(control) === nameOf(old));
  (twin ?? controls()[index])?.focus();
  if (old instanceof HTMLInputElement && twin?.type === "text") {
    if (old.value !== old.defaultValue) twin.value = old.value;
    twin.setSelectionRange(old.selectionStart, old.selectionEnd);
  }
}
