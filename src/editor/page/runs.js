// Running to the end and showing the results, and stepping a round at a time.

/** @import { Failure } from "./session.js" */
import { byId, make } from "../../render/page/dom.js";
import { complaint } from "./forms.js";
import { kindOf } from "./model.js";
import { viewerFrame } from "./panels.js";
import { ask, inTurn, session, update } from "./session.js";

/** @typedef {{ name: string, columns: string[], rows: string[][], count: number }} PortTable */
/**
 * @typedef {object} Outcome
 * @property {string} [summary]
 * @property {Failure} [error]
 * @property {string[]} [warnings]
 * @property {PortTable[]} [tables]
 * @property {{ error: Failure | null }} [player]
 */

const POLL_MILLISECONDS = 150;
const PLAY_MILLISECONDS = 700;
let isRunning = false;
let isPlaying = false;

/** @type {(milliseconds: number) => Promise<void>} */
const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** @param {PortTable} table */
function tableOf({ name, columns, rows, count }) {
  const line = (/** @type {"th" | "td"} */ tag, /** @type {string[]} */ cells) =>
    make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
  const size =
    count > rows.length ? `the first ${rows.length} of ${count} rows` : `${count} row${count === 1 ? "" : "s"}`;
  const table = make(
    "table",
    "",
    make("thead", "", line("th", columns)),
    make("tbody", "", ...rows.map((row) => line("td", row))),
  );
  table.ariaLabel = name;
  return make("section", "", make("h2", "", name, make("span", "faint", ` ${size}`)), make("div", "rows", table));
}

/** @param {Outcome} outcome */
function showOutcome({ summary, error, warnings = [], tables = [], player }) {
  const report = error ? make("pre", "error", error.report ?? "") : make("p", "summary", summary ?? "");
  const doubts = warnings.map((message) => complaint({ message, isWarning: true }));
  const advice =
    tables.length || player || error ? [] : [make("p", "faint", "Couple a sink to a port to record its messages.")];
  const texts = make("div", "tables", make("section", "", report, ...doubts, ...advice), ...tables.map(tableOf));
  const pictures = player ? [player.error ? complaint(player.error) : viewerFrame("player", "The cell spaces")] : [];
  byId("results", HTMLElement).replaceChildren(texts, ...pictures);
}

export async function run() {
  if (isRunning) return;
  isRunning = true;
  try {
    await inTurn(() => update({ round: null }));
    let progress = await ask("run", { text: session.now.text });
    for (; !progress.outcome; progress = await ask("progress")) {
      const bar = byId("progress", HTMLProgressElement);
      if (progress.end) bar.value = progress.time / progress.end;
      else bar.removeAttribute("value");
      byId("clock", HTMLOutputElement).value = progress.time ? `t = ${Number(progress.time.toPrecision(6))}` : "";
      await pause(POLL_MILLISECONDS);
    }
    showOutcome(progress.outcome);
    update({ view: "results" });
  } catch (failure) {
    update({ notice: /** @type {Failure} */ (failure) });
  }
  isRunning = false;
  update();
}

export function stop() {
  if (isRunning) ask("stop").catch((failure) => update({ notice: failure }));
  else inTurn(() => update({ round: null }));
}

/** The first step shows the model as it starts, and each later one runs a round. */
export function step() {
  return inTurn(async () => {
    const asked = session.round ? ask("step") : ask("begin_steps", { text: session.now.text });
    asked.catch(() => (isPlaying = false));
    const round = await asked;
    isPlaying &&= round.next !== null;
    update({ round, view: "diagram" });
  });
}

let plays = 0;

export async function play() {
  const own = ++plays;
  const isOwn = () => isPlaying && own === plays;
  isPlaying = !isPlaying;
  update();
  while (isOwn() && session.round) await step().then(() => pause(PLAY_MILLISECONDS));
  if (own === plays) isPlaying = false;
}

export function showControls() {
  const { round, now } = session;
  const control = (/** @type {string} */ id) => byId(id, HTMLButtonElement);
  const isOver = round?.next === null;
  control("run").disabled = isRunning;
  control("step").disabled = isRunning || isOver || kindOf(now.tree) !== "coupled";
  Object.assign(control("play"), { hidden: !round, disabled: isOver, textContent: isPlaying ? "Pause" : "Play" });
  control("stop").disabled = !isRunning && !round;
  byId("progress", HTMLProgressElement).hidden = !isRunning;
  const clock = round ? `t = ${round.time}, ${isOver ? "the end" : `next at ${round.next}`}` : "";
  if (!isRunning) byId("clock", HTMLOutputElement).value = clock;
}
