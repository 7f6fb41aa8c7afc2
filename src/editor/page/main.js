// Ties the parts together: what is shown after a change, the buttons and the keys.

import { byId } from "../../render/page/dom.js";
import { copy, enter, move, paste, removeSelection, tidy } from "./actions.js";
import { GRID, canvas, fit, showCanvas, zoom } from "./canvas.js";
import { kindOf } from "./model.js";
import { showPalette } from "./palette.js";
import { showNotice, showOutline, showPreview, showProblems, showText, showTrail } from "./panels.js";
import { showProperties } from "./properties.js";
import { play, run, showControls, step, stop } from "./runs.js";
import { currentScene } from "./scene.js";
import { events, go, here, inTurn, open, partsOf, redo, save, session, undo, update } from "./session.js";

const VIEWS = /** @type {const} */ (["diagram", "text", "results"]);
/** @type {Record<string, number[]>} */
const NUDGES = { ArrowLeft: [-GRID, 0], ArrowRight: [GRID, 0], ArrowUp: [0, -GRID], ArrowDown: [0, GRID] };

/** A panel that is filled anew under a pressed pointer would lose the click. */
let isPressed = false;
let arePanelsStale = false;
/** @type {unknown[]} What the panels were last filled from. */
let panelBasis = [];

function showPanels() {
  const basis = [
    session.now,
    session.level.join(),
    session.selection.join(),
    session.round,
    session.notice,
    session.savedText,
  ];
  arePanelsStale = basis.some((part, index) => part !== panelBasis[index]);
  if (isPressed || !arePanelsStale) return;
  [panelBasis, arePanelsStale] = [basis, false];
  for (const show of [showTrail, showPalette, showOutline, showProperties, showProblems, showNotice]) show();
}

events.addEventListener("change", () => {
  const kind = kindOf(here());
  Object.assign(document.body.dataset, { view: session.view, kind, isEmpty: !currentScene().boxes.length });
  for (const view of VIEWS) byId(`view-${view}`, HTMLButtonElement).ariaPressed = String(view === session.view);
  if (session.view === "diagram") (kind === "space" ? showPreview : showCanvas)();
  showText();
  showControls();
  showPanels();
});

addEventListener("pointerdown", ({ target }) => (isPressed = !(target instanceof HTMLSelectElement)), true);
for (const ending of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(ending, () => {
    isPressed = false;
    if (arePanelsStale) setTimeout(showPanels);
  });
}

addEventListener("beforeunload", (event) => session.now.text === session.savedText || event.preventDefault());

const tidyAndFit = () => tidy().then(fit);
const [zoomIn, zoomOut] = [() => zoom(1.25), () => zoom(0.8)];
const BUTTONS = {
  undo,
  redo,
  save,
  run,
  step,
  play,
  stop,
  fit,
  tidy: tidyAndFit,
  "zoom-in": zoomIn,
  "zoom-out": zoomOut,
};
for (const [id, act] of Object.entries(BUTTONS)) byId(id, HTMLButtonElement).addEventListener("click", () => act());
for (const view of VIEWS) byId(`view-${view}`, HTMLButtonElement).addEventListener("click", () => update({ view }));

function openSelection() {
  const [group, name] = partsOf(session.selection[0] ?? "");
  if (group === "components") enter(name);
}

function editName() {
  const input = byId("properties", HTMLElement).querySelector(/** @type {"input"} */ ("input, select"));
  input?.focus();
  if (input instanceof HTMLInputElement) input.select();
}

function goUp() {
  if (session.selection.length) update({ selection: [] });
  else if (session.level.length) go(session.level.slice(0, -2), [session.level.slice(-2).join("/")]);
}

function cut() {
  copy();
  removeSelection();
}

/** @type {Record<string, () => unknown>} These also work while a field has the keyboard. */
const ALWAYS = { "ctrl+s": save, "ctrl+enter": run };
/** @type {Record<string, () => unknown>} */
const SHORTCUTS = {
  "ctrl+z": undo,
  "ctrl+shift+z": redo,
  "ctrl+y": redo,
  ".": step,
};
/** @type {Record<string, () => unknown>} */
const ON_DIAGRAM = {
  "ctrl+c": () => inTurn(copy),
  "ctrl+x": () => inTurn(cut),
  "ctrl+v": paste,
  "ctrl+a": () => update({ selection: currentScene().boxes.map((box) => box.id) }),
  delete: removeSelection,
  backspace: removeSelection,
  escape: goUp,
  f2: editName,
  "+": zoomIn,
  "=": zoomIn,
  "-": zoomOut,
  f: fit,
  l: tidyAndFit,
};

/** @type {(event: KeyboardEvent) => (() => unknown) | undefined} */
function actionOf({ key, ctrlKey, metaKey, shiftKey, altKey, target }) {
  if (altKey || !(target instanceof Element)) return undefined;
  const name = (ctrlKey || metaKey ? `ctrl+${shiftKey ? "shift+" : ""}` : "") + key.toLowerCase();
  if (target.matches("input, select, textarea"))
    return ALWAYS[name] ?? (name === "escape" ? () => canvas.focus() : undefined);
  if (session.view !== "diagram" || (name === "ctrl+c" && String(getSelection())))
    return ALWAYS[name] ?? SHORTCUTS[name];
  if (target.matches("button") || !(key in NUDGES || name === "enter"))
    return ALWAYS[name] ?? SHORTCUTS[name] ?? ON_DIAGRAM[name];
  const [dx, dy] = (NUDGES[key] ?? []).map((along) => (shiftKey ? 5 * along : along));
  const nudge = () => move(({ id, x, y }) => (session.selection.includes(id) ? [x + dx, y + dy] : undefined));
  return name === "enter" ? openSelection : nudge;
}

addEventListener("keydown", (event) => {
  const [act, focused] = [actionOf(event), document.activeElement];
  if (!act) return;
  event.preventDefault();
  // What is being typed belongs to what is saved or run.
  if (focused instanceof HTMLElement && focused.matches("input, textarea")) {
    focused.blur();
    focused.focus();
  }
  act();
});

await open();
