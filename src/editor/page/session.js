// What is being edited, its history, and the calls to the server.

/** @import { Edit, Keys, Tree } from "./model.js" */
import { at, isTable } from "./model.js";

/** @typedef {{ message: string, help?: string | null, report?: string }} Failure */
/** @typedef {Failure & { keys: Keys, isWarning: boolean }} Finding */
/** @typedef {{ name: string, isInput: boolean, type: string }} Port */
/** @typedef {{ name: string, hint: string, about: string }} Setting */
/**
 * What the library makes of the text. Components go by their paths, and those at fault are left out.
 * @typedef {object} Review
 * @property {Record<string, { caption: string[], ports: Port[] }>} members
 * @property {Finding[]} findings
 * @property {{ name: string, about: string, parameters: Setting[] }[]} models
 * @property {Record<string, Setting[]>} fields
 */
/** @typedef {{ text: string, tree: Tree, review: Review }} Version The tree is null if the text is not TOML. */
/**
 * The model after a round of stepping.
 * @typedef {object} Round
 * @property {number} time
 * @property {number | null} next
 * @property {Record<string, string>} active
 * @property {Record<string, string[]>} messages
 * @property {Record<string, Record<string, string>>} values
 */

const MOST_UNDONE = 200;

export const session = {
  name: "",
  revision: "",
  savedText: "",
  /** @type {Version} */
  now: { text: "", tree: null, review: { members: {}, findings: [], models: [], fields: {} } },
  /** @type {Version[]} */
  past: [],
  /** @type {Version[]} */
  future: [],
  /** @type {Keys} The component whose inside is shown. */
  level: [],
  /** @type {string[]} Things of that level, such as `components/crew`, `couplings/2` or `states/idle`. */
  selection: [],
  /** @type {"diagram" | "text" | "results"} */
  view: "diagram",
  /** @type {Round | null} */
  round: null,
  /** @type {(Failure & { isGood?: boolean, offer?: [string, () => void] }) | null} */
  notice: null,
};

/** Tells of each change as `change`. */
export const events = new EventTarget();

/** @param {Partial<typeof session>} changes */
export function update(changes = {}) {
  Object.assign(session, changes);
  while (session.level.length && !isTable(here())) session.level = session.level.slice(0, -2);
  events.dispatchEvent(new Event("change"));
}

/** @type {() => Tree} */
export const here = () => at(session.now.tree, session.level);

/** @type {(level: Keys, selection?: string[]) => void} */
export const go = (level, selection = []) => update({ level, selection, view: "diagram" });

/**
 * The group and the name of a selected thing.
 * @type {(id: string) => [string, string]}
 */
export const partsOf = (id) => [id.slice(0, id.indexOf("/")), id.slice(id.indexOf("/") + 1)];

/**
 * Throws a `Failure` if the server has one.
 * @type {(call: string, more?: object) => Promise<any>}
 */
export async function ask(call, more = {}) {
  const response = await fetch("call", { method: "POST", body: JSON.stringify({ call, ...more }) }).catch(() => {
    throw { message: "the editor's server does not answer", help: "copy your work from the Text tab" };
  });
  const answer = response.ok ? await response.json() : { failure: { message: await response.text() } };
  if (answer.failure) throw answer.failure;
  return answer;
}

let queue = Promise.resolve();
let waiting = 0;

/**
 * Does one piece of work after another, so that each starts from the text that the last one left.
 * @param {() => void | Promise<void>} work
 */
export function inTurn(work) {
  document.body.ariaBusy = String(++waiting > 0);
  queue = queue
    .then(work)
    .catch((failure) => update({ notice: failure }))
    .then(() => void (document.body.ariaBusy = String(--waiting > 0)));
  return queue;
}

/** @type {(version: Version) => Finding[]} */
const errorsOf = (version) => version.review.findings.filter((finding) => !finding.isWarning);

/** @type {(text: string, edits?: Edit[], reviews?: boolean) => Promise<Version>} */
const edited = (text, edits = [], reviews = true) => ask("edit", { text, edits, reviews });

/** @type {(now: Version, changes?: Partial<typeof session>) => void} */
function advance(now, changes = {}) {
  if (now.text === session.now.text) return update({ now, ...changes });
  const round = now.review === session.now.review ? session.round : null;
  update({
    now,
    past: [...session.past, session.now].slice(-MOST_UNDONE),
    future: [],
    notice: null,
    round,
    ...changes,
  });
}

/**
 * Makes one step of history. A strict change is refused if it adds an error.
 * @param {() => { edits: Edit[], isStrict?: boolean, onlyMoves?: boolean, after?: Partial<typeof session> }} plan
 */
export function change(plan) {
  return inTurn(async () => {
    const [{ edits, isStrict, onlyMoves, after }, old] = [plan(), session.now];
    if (!edits.length) return;
    const now = await edited(old.text, edits, !onlyMoves);
    now.review ??= old.review;
    const [before, errors] = [errorsOf(old), errorsOf(now)];
    if (isStrict && errors.length > before.length) {
      throw errors.find((error) => before.every(({ message }) => message !== error.message)) ?? errors[0];
    }
    advance(now, after);
  });
}

/** @type {(text: string) => Promise<void>} */
export const replaceText = (text) => inTurn(async () => advance(await edited(text), { selection: [] }));

/** @type {(from: "past" | "future", to: "past" | "future") => Promise<void>} */
const travel = (from, to) =>
  inTurn(() => {
    const now = session[from].pop();
    if (now) update({ now, [to]: [...session[to], session.now], round: null, notice: null });
  });

export const undo = () => travel("past", "future");
export const redo = () => travel("future", "past");

/** Reads the file. What was being edited stays in the history. */
export function open() {
  return inTurn(async () => {
    const { name, text, revision } = await ask("open");
    const [now, file] = [await edited(text), { name, revision, savedText: text, notice: null }];
    if (session.name) advance(now, file);
    else update({ now, ...file, view: now.tree ? "diagram" : "text" });
  });
}

export function save() {
  return inTurn(async () => {
    const { text } = session.now;
    const { revision } = await ask("save", { text, revision: session.revision }).catch(async (failure) => {
      const isStale = (await ask("open")).revision !== session.revision;
      throw isStale ? { ...failure, offer: ["Reload", open] } : failure;
    });
    update({ revision, savedText: text, notice: { message: `saved ${session.name}`, isGood: true } });
  });
}
