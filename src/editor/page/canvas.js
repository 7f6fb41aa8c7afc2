// The canvas: pan and zoom, and what the pointer does on it.

/** @import { Box, Scene } from "./scene.js" */
import { byId } from "../../render/page/dom.js";
import { connect, enter, move } from "./actions.js";
import { curve, decorate, drawBox, drawLink, route, shape } from "./draw.js";
import { currentScene } from "./scene.js";
import { partsOf, session, update } from "./session.js";

export const GRID = 10;
export const canvas = byId("canvas", HTMLDivElement);
const [content, bubbles, sketch] = [shape("g", {}), shape("g", {}), shape("path", {})];
const world = shape("g", {}, content, bubbles, sketch);
canvas.querySelector("svg")?.append(world);

let camera = { x: 0, y: 0, scale: 1 };
/** @type {Map<string, typeof camera>} For the levels that have been left. */
const cameras = new Map();
/** @type {Scene | undefined} */
let shown;
/** @type {Map<string, SVGElement>} */
let drawn = new Map();

/** @param {typeof camera} to */
function aim(to) {
  camera = to;
  world.setAttribute("transform", `translate(${to.x} ${to.y}) scale(${to.scale})`);
  canvas.classList.toggle("distant", to.scale < 0.35);
}

/** @type {(event: { clientX: number, clientY: number }) => number[]} */
export function pointOf({ clientX, clientY }) {
  const { left, top } = canvas.getBoundingClientRect();
  return [(clientX - left - camera.x) / camera.scale, (clientY - top - camera.y) / camera.scale];
}

export function middle() {
  const { left, top, width, height } = canvas.getBoundingClientRect();
  return { clientX: left + width / 2, clientY: top + height / 2 };
}

/** @type {(factor: number, about?: { clientX: number, clientY: number }) => void} */
export function zoom(factor, about = middle()) {
  const [[x, y], scale] = [pointOf(about), Math.min(3, Math.max(0.05, camera.scale * factor))];
  aim({ x: camera.x + x * (camera.scale - scale), y: camera.y + y * (camera.scale - scale), scale });
}

export function fit() {
  const { x, y, width, height } = /** @type {SVGGElement} */ (content).getBBox();
  const room = [canvas.clientWidth, canvas.clientHeight];
  const scale = Math.max(0.05, Math.min(width ? 1.2 : 1, (room[0] - 70) / width, (room[1] - 110) / height));
  // A lone box is the start of something, which grows to the right.
  const across = drawn.size > 1 ? room[0] / 2 : room[0] / 4;
  aim({ x: across - (x + width / 2) * scale, y: room[1] / 2 - (y + height / 2) * scale, scale });
}

/** Pans to a box that is out of sight. */
export function reveal(/** @type {string} */ id) {
  const [box, room] = [drawn.get(id)?.getBoundingClientRect(), canvas.getBoundingClientRect()];
  if (!box || (box.right > room.left && box.left < room.right && box.bottom > room.top && box.top < room.bottom))
    return;
  const { clientX, clientY } = middle();
  aim({ ...camera, x: camera.x + clientX - box.x - box.width / 2, y: camera.y + clientY - box.y - box.height / 2 });
}

/** @type {(scene: Scene, boxes: Box[]) => void} */
function place(scene, boxes) {
  const moved = new Set(boxes);
  for (const { id, x, y } of boxes) drawn.get(id)?.setAttribute("transform", `translate(${x} ${y})`);
  for (const link of scene.links) {
    const element = drawn.get(link.id);
    if (element && (moved.has(link.from) || moved.has(link.to))) route(link, element, scene.boxes);
  }
}

export function showCanvas() {
  const [scene, before] = [currentScene(), shown];
  if (scene !== before) {
    const hadFocus = content.contains(document.activeElement);
    drawn = new Map(scene.links.map((link) => [link.id, drawLink(link)]));
    for (const box of scene.boxes) drawn.set(box.id, drawBox(box));
    content.replaceChildren(...drawn.values());
    place((shown = scene), scene.boxes);
    if (hadFocus) (drawn.get(session.selection[0]) ?? canvas).focus({ preventScroll: true });
  }
  bubbles.replaceChildren(...decorate(scene, drawn));
  if (before?.level.join() === scene.level.join()) return;
  if (before) cameras.set(before.level.join(), camera);
  const earlier = cameras.get(scene.level.join());
  if (earlier) aim(earlier);
  else fit();
}

/**
 * Follows the pointer until it is let go. `done` is told whether it has really moved.
 * @type {(start: PointerEvent, moved: (event: PointerEvent) => void, done: (event: PointerEvent, hasMoved: boolean) => void) => void}
 */
export function follow(start, moved, done) {
  const following = new AbortController();
  let hasMoved = false;
  const onMove = (/** @type {PointerEvent} */ event) => {
    hasMoved ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 3;
    if (hasMoved) moved(event);
  };
  const onEnd = (/** @type {PointerEvent} */ event) => {
    following.abort();
    done(event, hasMoved);
  };
  addEventListener("pointermove", onMove, { signal: following.signal });
  addEventListener("pointerup", onEnd, { signal: following.signal });
  addEventListener("pointercancel", onEnd, { signal: following.signal });
}

/** @type {(target: EventTarget | null, selector: string) => SVGElement | null} */
const around = (target, selector) => (target instanceof Element ? target.closest(selector) : null);

/** @type {(target: EventTarget | null) => string | undefined} */
export const idOf = (target) => around(target, "[data-id]")?.dataset.id;

/** @type {(kind: string, path: string) => void} */
function showSketch(kind, path) {
  sketch.setAttribute("class", kind);
  sketch.setAttribute("d", path);
}

/** @type {(start: PointerEvent, pin: SVGElement) => void} */
function dragLink(start, pin) {
  const [origin, isOut] = [pointOf(start), pin.classList.contains("out")];
  const [wanted, { isDiagram }] = [isOut ? "in" : "out", currentScene()];
  canvas.dataset.wanted = wanted;
  follow(
    start,
    (event) => showSketch("sketch", isOut ? curve(origin, pointOf(event)) : curve(pointOf(event), origin)),
    (event, hasMoved) => {
      showSketch("", "");
      delete canvas.dataset.wanted;
      const target = document.elementFromPoint(event.clientX, event.clientY);
      // A box with one port that could be meant stands for that port.
      const candidates = around(target, ".box")?.querySelectorAll(isDiagram ? ".pin" : `.pin.${wanted}`);
      const other = around(target, ".pin") ?? (candidates?.length === 1 ? around(candidates[0], ".pin") : null);
      const [own, end] = [pin.dataset.end ?? "", other?.dataset.end];
      if (hasMoved && end !== undefined) connect(isOut ? own : end, isOut ? end : own);
    },
  );
}

/** @type {(start: PointerEvent, id: string) => void} */
function dragBoxes(start, id) {
  const origin = pointOf(start);
  const chosen = () => currentScene().boxes.filter((box) => session.selection.includes(box.id));
  const corners = new Map(chosen().map((box) => [box.id, [box.x, box.y]]));
  const shift = (/** @type {PointerEvent} */ event) => {
    const [dx, dy] = pointOf(event).map((along, axis) => Math.round((along - origin[axis]) / GRID) * GRID);
    const boxes = chosen();
    for (const box of boxes) {
      const [x, y] = corners.get(box.id) ?? [box.x, box.y];
      [box.x, box.y] = [x + dx, y + dy];
    }
    bubbles.replaceChildren();
    place(currentScene(), boxes);
  };
  follow(start, shift, (event, hasMoved) => {
    if (!hasMoved) return update({ selection: [id] });
    shift(event);
    const places = new Map(chosen().map((box) => [box.id, [box.x, box.y]]));
    // Undo comes back to this scene, and must find its boxes where they were.
    for (const box of chosen()) [box.x, box.y] = corners.get(box.id) ?? [box.x, box.y];
    move((box) => places.get(box.id));
  });
}

/** @param {PointerEvent} start */
function dragFrame(start) {
  const [x1, y1] = pointOf(start);
  const stretch = (/** @type {PointerEvent} */ event) => {
    const [x2, y2] = pointOf(event);
    showSketch("frame", `M${x1} ${y1}H${x2}V${y2}H${x1}Z`);
  };
  follow(start, stretch, (event) => {
    const [x2, y2] = pointOf(event);
    const isInside = (/** @type {Box} */ { x, y, width, height }) =>
      (x + width / 2 - x1) * (x + width / 2 - x2) < 0 && (y + height / 2 - y1) * (y + height / 2 - y2) < 0;
    const inside = currentScene().boxes.filter(isInside);
    showSketch("", "");
    update({ selection: inside.map((box) => box.id) });
  });
}

/** @param {PointerEvent} start */
function pan(start) {
  const from = camera;
  follow(
    start,
    ({ clientX, clientY }) =>
      aim({ ...from, x: from.x + clientX - start.clientX, y: from.y + clientY - start.clientY }),
    (_, hasMoved) => hasMoved || update({ selection: [] }),
  );
}

canvas.addEventListener("pointerdown", (event) => {
  const [pin, id, { selection }] = [around(event.target, ".pin"), idOf(event.target), session];
  if (event.button > 1) return;
  if (event.button === 1 || !id) return event.shiftKey ? dragFrame(event) : pan(event);
  if (pin) return dragLink(event, pin);
  if (event.shiftKey) {
    return update({
      selection: selection.includes(id) ? selection.filter((other) => other !== id) : [...selection, id],
    });
  }
  if (!selection.includes(id)) update({ selection: [id] });
  dragBoxes(event, id);
});

canvas.addEventListener("dblclick", (event) => {
  const [group, name] = partsOf(idOf(event.target) ?? "");
  if (group === "components") enter(name);
});

canvas.addEventListener("focusin", ({ target }) => {
  const id = idOf(around(target, ":focus-visible"));
  if (!id || session.selection.includes(id)) return;
  update({ selection: [id] });
  reveal(id);
});

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / (event.ctrlKey ? 100 : 500)), event);
});
