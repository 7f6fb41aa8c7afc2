// Automatic layout: boxes stand in columns, so that most links lead to the right.

/** @import { Box, Link } from "./scene.js" */

const ROW_GAP = 50;
/** A longer chain goes on in a band below, and a taller column in one beside it. */
const MOST_COLUMNS = 16;
const MOST_ROWS = 16;

/**
 * Each box's column. A link leads to a later one unless it closes a cycle.
 * @type {(boxes: Box[], links: Link[]) => Map<Box, number>}
 */
function columnsOf(boxes, links) {
  const onward = new Map(boxes.map((box) => [box, /** @type {Box[]} */ ([])]));
  const fed = new Map(boxes.map((box) => [box, 0]));
  for (const { from, to } of links) {
    onward.get(from)?.push(to);
    if (from.kind !== "inputs") fed.set(to, (fed.get(to) ?? 0) + 1);
  }
  const [seen, finished] = [new Set(), /** @type {Box[]} */ ([])];
  const walk = (/** @type {Box} */ box) => {
    if (seen.has(box)) return;
    seen.add(box);
    onward.get(box)?.forEach(walk);
    finished.push(box);
  };
  const rank = (/** @type {Box} */ box) =>
    box.isInitial ? -1 : box.kind === "inputs" ? links.length : (fed.get(box) ?? 0);
  boxes.toSorted((a, b) => rank(a) - rank(b)).forEach(walk);
  const columns = new Map(boxes.map((box) => [box, box.kind === "inputs" ? 0 : 1]));
  const placed = new Set();
  for (const box of finished.reverse()) {
    placed.add(box);
    for (const next of onward.get(box)?.filter((other) => !placed.has(other)) ?? []) {
      columns.set(next, Math.max(columns.get(next) ?? 0, (columns.get(box) ?? 0) + 1));
    }
  }
  const last = Math.max(0, ...boxes.map((box) => (box.kind === "outputs" ? 0 : (columns.get(box) ?? 0))));
  for (const box of boxes) if (box.kind === "outputs") columns.set(box, last + 1);
  return columns;
}

/**
 * The top left corner of each box.
 * @type {(boxes: Box[], links: Link[], gap: number) => Map<Box, number[]>}
 */
export function arrange(boxes, links, gap) {
  /** @type {Box[][]} */
  const columns = [];
  for (const [box, column] of columnsOf(boxes, links)) (columns[column] ??= []).push(box);
  const stacks = columns.flatMap((column) =>
    Array.from({ length: Math.ceil(column.length / MOST_ROWS) }, (_, part) =>
      column.slice(part * MOST_ROWS, (part + 1) * MOST_ROWS),
    ),
  );
  /** @type {Map<Box, number[]>} */
  const places = new Map();
  let [x, top, bottom] = [0, 0, 0];
  for (const [index, stack] of stacks.entries()) {
    if (index > 0 && index % MOST_COLUMNS === 0) [x, top] = [0, bottom + 2 * ROW_GAP];
    // A box wishes to be where its first link is level.
    const wishes = stack.map((box) => {
      const link = links.find(({ from, to }) => to === box && places.has(from));
      const level = link && (places.get(link.from)?.[1] ?? 0) + (link.fromPin?.y ?? 0) - (link.toPin?.y ?? 0);
      return { box, wish: level ?? top };
    });
    let floor = top - ROW_GAP;
    for (const { box, wish } of wishes.sort((a, b) => a.wish - b.wish)) {
      places.set(box, [x, Math.max(wish, floor)]);
      floor = Math.max(wish, floor) + box.height + (box.kind === "state" ? 3 : 1) * ROW_GAP;
    }
    bottom = Math.max(bottom, floor);
    x += Math.max(...stack.map((box) => box.width)) + gap;
  }
  return places;
}
