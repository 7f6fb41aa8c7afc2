// The geometry of each kind of space: how it is drawn, and what lies under a point.

/** @import { Color, Loaded, Network, Pair, Space } from "./data.js" */
import { css, penOf } from "./dom.js";

/**
 * @typedef {{block: number, frame?: number}} Spot The frame is given where the picture shows several.
 * @typedef {object} Scene
 * @property {(index: number) => Color} color Of a place in the field's values.
 * @property {number} frame
 * @property {?number} chosen A block.
 * @property {number} scale Pixels to a unit of the shape.
 * @property {[Pair, Pair]} sight The corners of what is visible.
 * @typedef {object} Shape
 * @property {Pair} extent
 * @property {number} grain The size of a block.
 * @property {(pen: CanvasRenderingContext2D, scene: Scene) => void} draw
 * @property {(point: Pair, scale: number) => ?Spot} find
 */

const HEXAGON_ROW = Math.sqrt(3) / 2;
const HEXAGON_RADIUS = 1 / Math.sqrt(3);
/** Smaller hexagons, in pixels, are drawn as bricks. */
const SMALLEST_HEXAGON = 9;

/**
 * @param {Loaded} loaded
 * @returns {Shape}
 */
export function shapeOf(loaded) {
  const { form } = loaded.space;
  if (form.kind === "network") return network(loaded, form);
  if (form.kind === "grid" && form.corner.length === 1) return spaceTime(loaded);
  return form.kind === "grid" && form.hexagonal ? hexagons(loaded, form.corner[1]) : squares(loaded);
}

/**
 * A cell's name or coordinates, or those of a block of cells.
 * @param {Space} space
 * @param {number} block
 * @returns {string}
 */
export function nameOf({ form, count, each }, block) {
  const isCell = each[0] * each[1] === 1;
  if (form.kind !== "grid") return isCell ? form.names[block] : `${form.names[block]} and cells near it`;
  const spot = [block % count[0], Math.floor(block / count[0])];
  const spans = form.corner.map((start, axis) => {
    const side = form.axes.indexOf(axis);
    if (side < 0) return String(start);
    const [first, end] = [spot[side] * each[side], Math.min((spot[side] + 1) * each[side], form.size[side])];
    return end - first === 1 ? String(start + first) : `${start + first} to ${start + end - 1}`;
  });
  return `${isCell ? "Cell" : "Cells"} (${spans.join(", ")})`;
}

/**
 * An image with a pixel for each block in `rows` rows. It is painted again only when that would change it.
 * @param {Loaded} loaded
 * @param {number} rows
 * @returns {(color: Scene["color"], start: number) => HTMLCanvasElement}
 */
function imageOf({ space, isThere }, rows) {
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [space.count[0], rows];
  const image = new ImageData(canvas.width, rows);
  /** @type {unknown[]} */
  let painted = [];
  return (color, start) => {
    if (painted[0] === color && painted[1] === start) return canvas;
    painted = [color, start];
    const { data } = image;
    for (let index = 0, at = 0; at < data.length; index++) {
      const parts = color(start + index);
      data[at++] = parts[0];
      data[at++] = parts[1];
      data[at++] = parts[2];
      data[at++] = isThere(start + index) ? 255 : 0;
    }
    penOf(canvas).putImageData(image, 0, 0);
    return canvas;
  };
}

/**
 * Strokes the pen's path so that it shows on any colour.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} scale
 */
function highlight(pen, scale) {
  [pen.lineWidth, pen.strokeStyle] = [4 / scale, "#fff"];
  pen.stroke();
  [pen.lineWidth, pen.strokeStyle] = [2 / scale, "#111"];
  pen.stroke();
}

/**
 * @param {Pair} point
 * @param {Pair} count
 * @returns {boolean}
 */
function isInside([x, y], [across, down]) {
  return x >= 0 && y >= 0 && x < across && y < down;
}

/**
 * @param {Loaded} loaded
 * @returns {Shape}
 */
function squares(loaded) {
  const { count } = loaded.space;
  const image = imageOf(loaded, count[1]);
  return {
    extent: count,
    grain: 1,
    draw(pen, { color, frame, chosen, scale }) {
      pen.imageSmoothingEnabled = scale * devicePixelRatio < 1;
      pen.drawImage(image(color, frame * loaded.blocks), 0, 0);
      if (chosen === null) return;
      const grow = Math.max(0, 4 / scale - 0.5);
      pen.beginPath();
      pen.rect((chosen % count[0]) - grow, Math.floor(chosen / count[0]) - grow, 1 + 2 * grow, 1 + 2 * grow);
      highlight(pen, scale);
    },
    find: ([x, y]) => (isInside([x, y], count) ? { block: Math.floor(y) * count[0] + Math.floor(x) } : null),
  };
}

/**
 * A row for each frame. Those still to come are pale.
 * @param {Loaded} loaded
 * @returns {Shape}
 */
function spaceTime(loaded) {
  const [width, rows] = [loaded.blocks, loaded.space.times.length];
  const height = Math.max(Math.min(rows, 2 * width), width / 4);
  const image = imageOf(loaded, rows);
  return {
    extent: [width, height],
    grain: 1,
    draw(pen, { color, frame, chosen, scale }) {
      pen.imageSmoothingEnabled = scale * devicePixelRatio * Math.min(1, height / rows) < 1;
      pen.drawImage(image(color, 0), 0, 0, width, height);
      const reached = ((frame + 1) * height) / rows;
      pen.fillStyle = "#fff9";
      pen.fillRect(0, reached, width, height - reached);
      pen.beginPath();
      if (chosen !== null) pen.rect(chosen, 0, 1, height);
      highlight(pen, 2 * scale);
    },
    find([x, y]) {
      return isInside([x, y], [width, height])
        ? { block: Math.floor(x), frame: Math.floor((y * rows) / height) }
        : null;
    },
  };
}

/**
 * Rows whose y is odd lie half a cell to the right.
 * @param {Loaded} loaded
 * @param {number} firstRow
 * @returns {Shape}
 */
function hexagons(loaded, firstRow) {
  const { count } = loaded.space;
  const image = imageOf(loaded, count[1]);
  /** @type {(cell: Pair) => Pair} */
  const centre = ([x, y]) => [x + 0.5 + ((y + firstRow) & 1) / 2, HEXAGON_RADIUS + y * HEXAGON_ROW];
  /** @type {(pen: CanvasRenderingContext2D, cell: Pair, radius: number) => void} */
  const trace = (pen, cell, radius) => {
    const [x, y] = centre(cell);
    pen.beginPath();
    for (let corner = 0; corner < 6; corner++) {
      pen.lineTo(x + radius * Math.sin((corner * Math.PI) / 3), y + radius * Math.cos((corner * Math.PI) / 3));
    }
    pen.closePath();
  };
  /** @type {(pen: CanvasRenderingContext2D, scene: Scene, y: number) => void} */
  const drawRow = (pen, { color, frame, scale, sight: [from, to] }, y) => {
    if (scale < SMALLEST_HEXAGON) {
      const [x, middle] = centre([0, y]);
      pen.drawImage(
        image(color, frame * loaded.blocks),
        0,
        y,
        count[0],
        1,
        x - 0.5,
        middle - 0.5,
        count[0],
        1 + 1 / scale,
      );
      return;
    }
    for (let x = Math.max(0, Math.floor(from[0]) - 1); x < Math.min(count[0], to[0]); x++) {
      const index = frame * loaded.blocks + y * count[0] + x;
      if (!loaded.isThere(index)) continue;
      trace(pen, [x, y], HEXAGON_RADIUS - 0.3 / scale);
      pen.fillStyle = css(color(index));
      pen.fill();
    }
  };
  return {
    extent: [count[0] + 0.5, (count[1] - 1) * HEXAGON_ROW + 2 * HEXAGON_RADIUS],
    grain: 1,
    draw(pen, scene) {
      const [top, bottom] = scene.sight.map(([, y]) => Math.floor(y / HEXAGON_ROW));
      pen.imageSmoothingEnabled = false;
      for (let y = Math.max(0, top - 1); y < Math.min(count[1], bottom + 1); y++) drawRow(pen, scene, y);
      if (scene.chosen === null) return;
      trace(
        pen,
        [scene.chosen % count[0], Math.floor(scene.chosen / count[0])],
        Math.max(HEXAGON_RADIUS, 4 / scene.scale),
      );
      highlight(pen, scene.scale);
    },
    find([x, y]) {
      const above = Math.floor((y - HEXAGON_RADIUS) / HEXAGON_ROW);
      /** @type {(row: number) => Pair} */
      const inRow = (row) => [Math.round(x - centre([0, row])[0]), row];
      /** @type {(cell: Pair) => number} */
      const distance = (cell) => Math.hypot(centre(cell)[0] - x, centre(cell)[1] - y);
      const [nearest] = [inRow(above), inRow(above + 1)].sort((a, b) => distance(a) - distance(b));
      return isInside(nearest, count) ? { block: nearest[1] * count[0] + nearest[0] } : null;
    },
  };
}

/**
 * Writes each name below or above its disc, if there is room.
 * @param {CanvasRenderingContext2D} pen
 * @param {{x: number, y: number, name: string}[]} discs
 * @param {number} radius
 */
function writeNames(pen, discs, radius) {
  [pen.fillStyle, pen.font, pen.textAlign, pen.textBaseline] = ["#222", "12px sans-serif", "center", "middle"];
  const taken = discs.map(({ x, y }) => ({ x, y, across: radius, down: radius }));
  for (const { x, y, name } of discs) {
    const [across, down] = [pen.measureText(name).width / 2 + 2, 6];
    const free = [y + radius + down + 2, y - radius - down - 2].find((at) =>
      taken.every((box) => Math.abs(x - box.x) >= box.across + across || Math.abs(at - box.y) >= box.down + down),
    );
    if (free === undefined) continue;
    pen.fillText(name, x, free);
    taken.push({ x, y: free, across, down });
  }
}

/**
 * Discs and lines, with names once there is room for them.
 * @param {Loaded} loaded
 * @param {Network} form
 * @returns {Shape}
 */
function network({ isThere }, { names, edges, points, radius }) {
  const margin = 0.04 + radius;
  const centres = points.map(([x, y]) => [x + margin, y + margin]);
  const [width, height] = [0, 1].map((axis) => Math.max(...centres.map((centre) => centre[axis])) + margin);
  /** @type {(scale: number) => number} */
  const radiusAt = (scale) => Math.min(20, Math.max(2.5, radius * scale)) / scale;
  return {
    extent: [width, height],
    grain: radius,
    draw(pen, { color, frame, chosen, scale }) {
      /** @type {(cell: number) => boolean} */
      const exists = (cell) => isThere(frame * names.length + cell);
      pen.beginPath();
      for (const [from, to] of edges.filter((edge) => edge.every(exists))) {
        pen.moveTo(centres[from][0], centres[from][1]);
        pen.lineTo(centres[to][0], centres[to][1]);
      }
      [pen.lineWidth, pen.strokeStyle] = [1 / scale, "#c4c4c4"];
      pen.stroke();
      centres.forEach(([x, y], cell) => {
        if (!exists(cell)) return;
        pen.beginPath();
        pen.arc(x, y, radiusAt(scale), 0, 2 * Math.PI);
        [pen.lineWidth, pen.strokeStyle, pen.fillStyle] = [1 / scale, "#444", css(color(frame * names.length + cell))];
        pen.fill();
        if (cell === chosen) highlight(pen, scale / 1.5);
        else pen.stroke();
      });
      if (radius * scale < 10) return;
      const reach = radiusAt(scale) * scale;
      const shown = centres.map(([x, y], cell) => ({ x: x * scale, y: y * scale, name: names[cell].slice(0, 40) }));
      pen.scale(1 / scale, 1 / scale);
      writeNames(
        pen,
        shown.filter((_, cell) => exists(cell)),
        reach,
      );
    },
    find([x, y], scale) {
      const distances = centres.map((centre) => Math.hypot(centre[0] - x, centre[1] - y));
      const least = Math.min(...distances);
      return least <= radiusAt(scale) + 3 / scale ? { block: distances.indexOf(least) } : null;
    },
  };
}
