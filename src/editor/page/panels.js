// What surrounds the canvas: the way to the level, the outline, the problems, notices, the text and a space's preview.

/** @import { Keys } from "./model.js" */
/** @import { Finding } from "./session.js" */
import { byId, make } from "../../render/page/dom.js";
import { reveal } from "./canvas.js";
import { button, complaint, refill, valueAt } from "./forms.js";
import { at, entriesOf, kindOf, pathOf, startsWith } from "./model.js";
import { culpritOf } from "./scene.js";
import { ask, go, here, replaceText, session, update } from "./session.js";

const MOST_PROBLEMS = 100;
const NOTICE_SECONDS = { good: 2, bad: 10 };

/** @type {(level: Keys, id: string | undefined) => void} */
function visit(level, id) {
  go(level, id ? [id] : []);
  requestAnimationFrame(() => reveal(id ?? ""));
}

export function showTrail() {
  const levels = [[], ...session.level.flatMap((_, index) => (index % 2 ? [session.level.slice(0, index + 1)] : []))];
  const crumbs = levels.map((level) => button(level.at(-1) ?? session.name, () => go(level), "bare"));
  refill(byId("trail", HTMLElement), crumbs);
  const isSaved = session.now.text === session.savedText;
  document.title = `${isSaved ? "" : "• "}${session.name} – cellspace`;
  byId("save", HTMLButtonElement).classList.toggle("urgent", !isSaved);
  byId("undo", HTMLButtonElement).disabled = !session.past.length;
  byId("redo", HTMLButtonElement).disabled = !session.future.length;
  const flags = kindOf(here()) === "coupled" && at(session.now.review.members, [pathOf(session.level), "caption"]);
  byId("flags", HTMLElement).replaceChildren(
    ...(flags || []).map((/** @type {string} */ flag) => make("div", "", `⚑ ${flag}`)),
  );
}

/** @type {(level: Keys) => HTMLElement[]} */
function branch(level) {
  return ["components", "states"].flatMap((group) =>
    entriesOf(valueAt([...level, group])).map(([name, table]) => {
      const [id, keys, kind] = [
        `${group}/${name}`,
        [...level, group, name],
        group === "states" ? "state" : kindOf(table),
      ];
      const entry = button(name, () => visit(level, id), `bare entry ${kind}`);
      const isChosen = session.level.join() === level.join() && session.selection.includes(id);
      entry.ariaLabel = pathOf(keys);
      entry.ariaCurrent = String(isChosen || (session.level.join() === keys.join() && !session.selection.length));
      const isOpen = kind === "coupled" || startsWith(session.level, keys);
      return make("li", "", entry, ...(isOpen ? [make("ul", "", ...branch(keys))] : []));
    }),
  );
}

export const showOutline = () => refill(byId("outline", HTMLUListElement), branch([]));

/** @param {Finding} finding */
function goToFinding(finding) {
  if (!session.now.tree) return update({ view: "text" });
  let level = /** @type {Keys} */ ([]);
  for (let depth = 2; finding.keys[depth - 2] === "components"; depth += 2) {
    const keys = finding.keys.slice(0, depth);
    if (!["coupled", "diagram"].includes(kindOf(valueAt(keys))) || !culpritOf(finding, keys)) break;
    level = keys;
  }
  visit(level, culpritOf(finding, level));
}

export function showProblems() {
  const findings = session.now.review.findings.toSorted((a, b) => Number(a.isWarning) - Number(b.isWarning));
  const counts = [false, true].map((isWarning) => findings.filter((finding) => finding.isWarning === isWarning).length);
  const words = ["error", "warning"].map((noun, side) => `${counts[side]} ${noun}${counts[side] === 1 ? "" : "s"}`);
  byId("verdict", HTMLElement).textContent = findings.length ? words.join(", ") : "No problems";
  const entries = findings.slice(0, MOST_PROBLEMS).map((finding) => {
    const entry = Object.assign(
      button("", () => goToFinding(finding), "bare"),
      { title: finding.report },
    );
    entry.append(session.now.tree ? complaint(finding) : make("pre", "error", finding.report ?? ""));
    return entry;
  });
  refill(byId("problems", HTMLElement), entries);
}

/** @type {typeof session.notice} */
let noticed = null;

export function showNotice() {
  const [{ notice }, panel] = [session, byId("notice", HTMLElement)];
  if (notice === noticed) return;
  noticed = notice;
  panel.hidden = !notice;
  if (!notice) return;
  const dismiss = () => session.notice === notice && update({ notice: null });
  panel.className = notice.isGood ? "good" : "bad";
  const close = Object.assign(button("×", dismiss, "bare"), { ariaLabel: "Dismiss" });
  panel.replaceChildren(complaint(notice), ...(notice.offer ? [button(...notice.offer)] : []), close);
  if (!notice.offer) setTimeout(dismiss, 1000 * NOTICE_SECONDS[notice.isGood ? "good" : "bad"]);
}

const source = byId("source", HTMLTextAreaElement);
source.addEventListener("blur", () => source.value === source.defaultValue || replaceText(source.value));

export function showText() {
  if (source.defaultValue !== session.now.text) source.value = source.defaultValue = session.now.text;
}

/**
 * A frame with one of the viewer's pages.
 * @type {(page: string, title: string) => HTMLElement}
 */
export const viewerFrame = (page, title) => Object.assign(make("iframe", ""), { src: page, title });

let previewed = "";

export async function showPreview() {
  const [{ level: space, now }, panel] = [session, byId("preview", HTMLElement)];
  const wanted = JSON.stringify([space, here(), now.tree.seed, now.tree.rules]);
  if (wanted === previewed) return;
  previewed = wanted;
  if (panel.dataset.space !== space.join()) panel.replaceChildren(make("p", "faint", "Drawing the initial state…"));
  panel.dataset.space = space.join();
  const made = await ask("preview", { text: now.text, space }).then(
    () => viewerFrame("preview", "Initial state"),
    complaint,
  );
  if (wanted === previewed) panel.replaceChildren(made);
}
