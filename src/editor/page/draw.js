// A scene as SVG. Text from the scenario only ever becomes text nodes.

/** @import { Box, Link, Pin, Scene } from "./scene.js" */
import { at, pathOf } from "./model.js";
import { LINE, PAD, culpritOf, headerOf, shortened, widthOf } from "./scene.js";
import { session } from "./session.js";

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => SVGElement} */
export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** @type {(pin: Pin, isLabelled: boolean) => SVGElement} */
function drawPin({ name, type, end, isInput, x, y }, isLabelled) {
  const label = { x: isInput ? PAD : -PAD, "text-anchor": isInput ? "start" : "end" };
  const labels = [
    shape("text", { ...label, y: 1, class: "port" }, name),
    shape("text", { ...label, y: 14, class: "note" }, shortened(type, 22)),
  ];
  const grip = shape(
    "g",
    { class: `pin ${isInput ? "in" : "out"}`, "data-end": end },
    shape("title", {}, `${name}: ${type}`),
    shape("circle", { r: 12, class: "reach" }),
    shape("rect", { x: -5, y: -5, width: 10, height: 10, rx: 2 }),
  );
  return shape("g", { transform: `translate(${x} ${y})` }, ...(isLabelled ? labels : []), grip);
}

/** @type {(box: Box) => SVGElement} */
export function drawBox(box) {
  const { id, name, kind, width, height } = box;
  const hasRows = id.startsWith("components/") && box.pins.length > 0;
  const drawn = shape(
    "g",
    { class: `box ${kind}`, "data-id": id, tabindex: 0, role: "button", "aria-label": name },
    shape("rect", { class: "body", width, height, rx: kind === "state" ? 16 : 7 }),
    shape("text", { x: PAD, y: 20, class: "name" }, name),
    ...box.lines.map((line, row) => shape("text", { x: PAD, y: 35 + LINE * row, class: "note" }, line)),
  );
  if (hasRows) drawn.append(shape("path", { class: "rule", d: `M0 ${headerOf(box)}h${width}` }));
  drawn.append(...box.pins.map((pin) => drawPin(pin, hasRows)));
  if (box.priority) drawn.append(shape("text", { x: 2, y: -6, class: "flag" }, `⚑ ${box.priority}`));
  if (box.isInitial) {
    const arrow = shape("path", { class: "line", d: `M-30 ${height / 2}h28` });
    drawn.append(arrow, shape("circle", { class: "start", cx: -30, cy: height / 2, r: 5 }));
  }
  if (kind === "state") {
    const handle = [shape("circle", { r: 13, class: "reach" }), shape("circle", { r: 6 })];
    const hint = shape("title", {}, "Drag to a state to add a transition");
    const transform = `translate(${width} ${height / 2})`;
    drawn.append(shape("g", { class: "pin out", "data-end": name, transform }, hint, ...handle));
  }
  return drawn;
}

/** @type {(link: Link) => SVGElement} */
export function drawLink({ id, kind, lines, from, to, fromPin, toPin }) {
  const label = `${fromPin?.end ?? from.name} to ${toPin?.end ?? to.name}`;
  return shape(
    "g",
    { class: `link ${kind}`, "data-id": id, tabindex: 0, role: "button", "aria-label": label },
    shape("path", { class: "reach" }),
    shape("path", { class: "line" }),
    shape("g", {}, ...lines.map((line, row) => shape("text", { y: LINE * row + 11, class: "label" }, line))),
  );
}

/** @type {(from: number[], to: number[]) => string} */
export function curve([x1, y1], [x2, y2]) {
  const pull = Math.max(x2 > x1 ? 15 : 40, Math.abs(x2 - x1) / 2);
  return `M${x1} ${y1}C${x1 + pull} ${y1} ${x2 - pull} ${y2} ${x2} ${y2}`;
}

/**
 * A way forward that no box hides: a curve, or else one over or under the boxes in between.
 * @type {(start: number[], end: number[], boxes: Box[], clearance: number) => string}
 */
function forward([x1, y1], [x2, y2], boxes, clearance) {
  const between = boxes.filter((box) => box.x > x1 + 20 && box.x + box.width < x2 - 20);
  const heightAt = (/** @type {number} */ x) => y1 + ((y2 - y1) * (1 - Math.cos((Math.PI * (x - x1)) / (x2 - x1)))) / 2;
  const inWay = between.filter((box) => {
    const heights = [box.x, box.x + box.width].map(heightAt);
    return Math.max(...heights) > box.y - 8 && Math.min(...heights) < box.y + box.height + 8;
  });
  if (!inWay.length) return curve([x1, y1], [x2, y2]);
  const [left, right] = [Math.min(...inWay.map(({ x }) => x)), Math.max(...inWay.map(({ x, width }) => x + width))];
  const over = Math.min(...inWay.map(({ y }) => y)) - clearance - 6;
  const under = Math.max(...inWay.map(({ y, height }) => y + height)) + clearance - 8;
  const level = y1 + y2 - 2 * over < 2 * under - y1 - y2 + 60 ? over : under;
  return curve([x1, y1], [left, level]) + curve([right, level], [x2, y2]).replace("M", "L");
}

/**
 * A coupling that leads back runs between its two boxes, or else below all that is in its way.
 * @type {(link: Link, fromPin: Pin, toPin: Pin, boxes: Box[]) => string}
 */
function wire({ from, to, lane }, fromPin, toPin, boxes) {
  const [x1, y1, x2, y2] = [from.x + fromPin.x, from.y + fromPin.y, to.x + toPin.x - 6, to.y + toPin.y];
  const [upper, lower] = from.y < to.y ? [from, to] : [to, from];
  const [room, out] = [lower.y - upper.y - upper.height, 22 + 9 * lane];
  if (x2 > x1) return forward([x1, y1], [x2, y2], boxes, out);
  let level = room > 24 ? lower.y - room / 2 : Math.max(from.y + from.height, to.y + to.height) + out;
  for (const box of boxes.filter(({ x, width }) => x < x1 && x + width > x2).sort((a, b) => a.y - b.y)) {
    if (level > box.y - 8 && level < box.y + box.height + 8) level = box.y + box.height + out;
  }
  const [right, left, down, up] = [x1 + out, x2 - out, 8 * Math.sign(level - y1), 8 * Math.sign(y2 - level)];
  const there = `M${x1} ${y1}H${right - 8}q8 0 8 ${down}V${level - down}q0 ${down} -8 ${down}`;
  return `${there}H${left + 8}q-8 0 -8 ${up}V${y2 - up}q0 ${up} 8 ${up}H${x2}`;
}

/**
 * Where the line from a box's middle towards a point leaves it.
 * @type {(box: Box, towards: number[]) => number[]}
 */
function rim({ x, y, width, height }, towards) {
  const [dx, dy] = [towards[0] - x - width / 2, towards[1] - y - height / 2];
  const share = 1 / Math.max(Math.abs(dx) / (width / 2 + 1), Math.abs(dy) / (height / 2 + 1), 1);
  return [x + width / 2 + dx * share, y + height / 2 + dy * share];
}

/**
 * A transition's path, and the middle of the top of its label. It bends to its left, clear of any that leads back.
 * @type {(link: Link) => [string, number[]]}
 */
function arc({ from, to, lane, lines, isBelow }) {
  const [width, height] = [Math.max(0, ...lines.map((line) => widthOf(line))), LINE * lines.length];
  if (from === to) {
    const [x, rise, spread] = [from.x + from.width / 2, 42 + LINE * lane, Math.min(14 + 3 * lane, 38)];
    const [y, outwards, wide] = [isBelow ? from.y + from.height : from.y, isBelow ? 1 : -1, 2.5 * spread];
    const far = y + (outwards * rise * 4) / 3;
    const loop = `M${x - spread} ${y}C${x - wide} ${far} ${x + wide} ${far} ${x + spread} ${y + outwards}`;
    return [loop, [x, y + outwards * (rise + 4) - (isBelow ? 0 : height)]];
  }
  const [[x1, y1], [x2, y2]] = [from, to].map((box) => [box.x + box.width / 2, box.y + box.height / 2]);
  const length = Math.hypot(x2 - x1, y2 - y1) || 1;
  const [nx, ny, bend] = [(y2 - y1) / length, (x1 - x2) / length, 20 + length / 8 + 2 * LINE * lane];
  const control = [(x1 + x2) / 2 + nx * bend, (y1 + y2) / 2 + ny * bend];
  const [start, end] = [rim(from, control), rim(to, control)];
  const [x, y] = control.map((along, axis) => along / 2 + (start[axis] + end[axis]) / 4);
  const clear = 5 + (Math.abs(nx) * width + Math.abs(ny) * height) / 2;
  return [`M${start}Q${control} ${end}`, [x + nx * clear, y + ny * clear - height / 2]];
}

/** @type {(link: Link, drawn: Element, boxes: Box[]) => void} */
export function route(link, drawn, boxes) {
  const [path, label] = link.fromPin && link.toPin ? [wire(link, link.fromPin, link.toPin, boxes), [0, 0]] : arc(link);
  const [reach, line, words] = drawn.children;
  for (const stroke of [reach, line]) stroke.setAttribute("d", path);
  words.setAttribute("transform", `translate(${label})`);
}

/** @type {(kind: string, text: string, x: number, y: number) => SVGElement} */
function bubble(kind, text, x, y) {
  const width = Math.max(20, widthOf(text, "bold 11px") + 14);
  const parts = [shape("rect", { y: -10, width, height: 20, rx: 10 }), shape("text", { x: width / 2, y: 4 }, text)];
  return shape("g", { class: `bubble ${kind}`, transform: `translate(${x - width} ${y})` }, ...parts);
}

/**
 * Marks what is selected, at fault or active, and returns the bubbles that go on top.
 * @type {(scene: Scene, drawn: Map<string, Element>) => SVGElement[]}
 */
export function decorate({ boxes, links, level, isDiagram }, drawn) {
  const [{ round, now }, selected] = [session, new Set(session.selection)];
  /** @type {Map<string | undefined, string>} */
  const troubles = new Map();
  for (const finding of now.review.findings.toSorted((a, b) => Number(b.isWarning) - Number(a.isWarning))) {
    troubles.set(culpritOf(finding, level), finding.isWarning ? "warning" : "error");
  }
  const sentBy = (/** @type {Pin | undefined} */ pin) => pin && at(round, ["messages", pathOf(level, pin.end)]);
  const lit = new Set(links.filter((link) => sentBy(link.fromPin)).map((link) => link.id));
  /** @type {SVGElement[]} */
  const bubbles = [];
  for (const { id, name, pins, x, y, width, height } of boxes) {
    const [trouble, path] = [troubles.get(id), pathOf(level, name)];
    if (trouble && !round) bubbles.push(bubble(trouble, "!", x + width + 8, y));
    if (!round) continue;
    const isActive = Object.keys(round.active).some((active) => `${active}.`.startsWith(`${path}.`));
    if (isDiagram ? at(round.values, [pathOf(level), "state"]) === name : isActive) lit.add(id);
    if (isDiagram) continue;
    const [state, transition] = [at(round.values, [path, "state"]), at(round.active, [path])];
    if (state) bubbles.push(bubble("now", shortened(state, 20), x + width, y - 13));
    const sent = pins
      .filter((pin) => !pin.isInput && sentBy(pin))
      .map((pin) => `${pin.name}! ${sentBy(pin).join(" ")}`);
    for (const [row, text] of [...sent, ...(transition ? [transition] : [])].entries()) {
      bubbles.push(
        bubble(row < sent.length ? "sent" : "now", shortened(text, 60), x + width, y + height + 14 + 22 * row),
      );
    }
  }
  for (const [id, { classList }] of drawn) {
    classList.toggle("selected", selected.has(id));
    classList.toggle("lit", lit.has(id));
    classList.toggle("faulty", troubles.get(id) === "error");
    classList.toggle("doubtful", troubles.get(id) === "warning");
  }
  return bubbles;
}
