// The things that can be added, by dragging them onto the canvas or by pressing them.

/** @import { Tree } from "./model.js" */
import { byId, make } from "../../render/page/dom.js";
import { add } from "./actions.js";
import { GRID, canvas, follow, middle, pointOf } from "./canvas.js";
import { kindOf } from "./model.js";
import { currentScene } from "./scene.js";
import { here } from "./session.js";

/** @typedef {[label: string, group: string, name: string, tree: Tree, about: string]} Offer */

/** @type {Record<string, [Tree, string]>} The library's atomics, each with keys to start from. */
export const ATOMICS = {
  generator: [{ period: 1 }, "Sends a numbered job every period, until it is stopped."],
  processor: [{ service_time: 1 }, "Takes a job when idle and sends it on later. Jobs that find it busy are lost."],
  transducer: [{ observation_time: 10 }, "Counts generated and processed jobs, then reports."],
  relay: [{ delay: 0 }, "Answers each message after a delay, and can change its type."],
  replay: [{ file: "events.csv" }, "Sends the rows of a CSV file, each at its time."],
  sink: [{}, "Records its messages as a table."],
  qss: [
    { quantum: 0.01, variables: { level: { initial: 1, derivative: "-level" } } },
    "Integrates differential equations.",
  ],
};

const DIAGRAM = { inputs: { in: "auto" }, outputs: { out: { id: "int" } }, initial: "idle", states: { idle: {} } };
const SPACE = { model: { name: "fire" }, space: { size: [64, 48] } };

/** @type {Record<string, Offer[]>} By the kind of the level. */
const OFFERS = {
  coupled: [
    ...Object.entries(ATOMICS).map(
      /** @returns {Offer} */ ([atomic, [keys, about]]) => [atomic, "components", atomic, { atomic, ...keys }, about],
    ),
    ["script", "components", "script", { script: "atomic.rhai" }, "An atomic that is written in a Rhai file."],
    ["state diagram", "components", "diagram", DIAGRAM, "An atomic that is drawn as states and transitions."],
    ["cell space", "components", "space", SPACE, "A grid of cells that follow one model."],
    ["coupled model", "components", "group", { components: {} }, "Holds components of its own."],
    ["input port", "inputs", "in", null, "Takes messages into this coupled model."],
    ["output port", "outputs", "out", null, "Passes messages out of this coupled model."],
  ],
  diagram: [
    ["passive state", "states", "waiting", {}, "Lasts until input comes."],
    ["timed state", "states", "busy", { after: 1 }, "Lasts for a given time."],
    ["transient state", "states", "sending", { after: 0 }, "Takes no time."],
  ],
};

/** The nearest place to the middle of the canvas, going down, that no box covers. */
function freePlace() {
  const [x, y] = pointOf(middle()).map((along) => Math.round(along / GRID) * GRID - 60);
  const inWay = currentScene().boxes.filter((box) => box.x < x + 180 && box.x + box.width > x);
  const lower = (/** @type {number} */ top, /** @type {(typeof inWay)[0]} */ box) =>
    box.y < top + 130 && box.y + box.height > top - 20 ? box.y + box.height + 30 : top;
  return [x, inWay.sort((a, b) => a.y - b.y).reduce(lower, y)];
}

/** @param {Offer} offer */
function buttonOf([label, group, name, tree, about]) {
  const kind = group === "components" ? kindOf(tree) : group === "states" ? "state" : group;
  const button = Object.assign(make("button", `offer ${kind}`, label), { title: about });
  let wasDragged = false;
  button.addEventListener("click", (event) => (wasDragged && event.detail) || add(group, name, tree, freePlace()));
  button.addEventListener("pointerdown", (start) => {
    const ghost = make("div", `offer ghost ${kind}`, label);
    const carry = (/** @type {PointerEvent} */ { clientX, clientY }) => {
      ghost.style.translate = `${clientX - 50}px ${clientY - 20}px`;
      document.body.append(ghost);
    };
    follow(start, carry, (event, hasMoved) => {
      ghost.remove();
      wasDragged = hasMoved;
      const [x, y] = pointOf(event).map((along) => Math.round(along / GRID) * GRID);
      if (canvas.contains(document.elementFromPoint(event.clientX, event.clientY)))
        add(group, name, tree, [x - 50, y - 20]);
    });
  });
  return button;
}

const palette = byId("palette", HTMLDivElement);

export function showPalette() {
  const kind = kindOf(here());
  if (palette.dataset.kind === kind) return;
  palette.dataset.kind = kind;
  palette.replaceChildren(...(OFFERS[kind] ?? []).map(buttonOf));
}
