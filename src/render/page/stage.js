// The map's canvas: zooming, panning and pointing.

/** @import { Pair } from "./data.js" */
/** @import { Scene, Shape, Spot } from "./shapes.js" */
import { cleared } from "./dom.js";

/** In pixels: the room round a fitted shape, the largest block, and how far a click may move. */
const PADDING = 16;
const LARGEST_BLOCK = 200;
const CLICK_SLACK = 4;

export class Stage {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {{change: () => void, choose: (spot: ?Spot) => void}} listener
   */
  constructor(canvas, listener) {
    this.canvas = canvas;
    this.listener = listener;
    /** @type {?Shape} */
    this.shape = null;
    /** Relative to the scale at which the whole shape fits. */
    this.zoom = 1;
    /** @type {Pair} The point of the shape that is in the middle of the canvas. */
    this.middle = [0, 0];
    /** @type {?Pair} */
    this.pointer = null;
    /** @type {?number} How far the pointer has moved since it was pressed. */
    this.dragged = null;

    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      [this.pointer, this.dragged] = [[event.offsetX, event.offsetY], 0];
    });
    canvas.addEventListener("pointermove", (event) => this.point([event.offsetX, event.offsetY]));
    canvas.addEventListener("pointerleave", () => this.point(null));
    canvas.addEventListener("pointercancel", () => (this.dragged = null));
    canvas.addEventListener("pointerup", () => {
      if (this.dragged !== null && this.dragged <= CLICK_SLACK) listener.choose(this.pointedAt());
      this.dragged = null;
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      this.zoomBy(Math.exp(-pixels / 400), [event.offsetX, event.offsetY]);
    });
  }

  /** @returns {Pair} */
  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  /** @returns {number} Pixels to a unit of the shape. */
  get scale() {
    const fitting = this.size.map((room, axis) => Math.max(1, room - 2 * PADDING) / (this.shape?.extent[axis] ?? 1));
    return this.zoom * Math.min(...fitting);
  }

  /**
   * The point of the shape that a pixel shows.
   * @param {Pair} pixel
   * @returns {Pair}
   */
  under([x, y]) {
    const { middle, size, scale } = this;
    return [middle[0] + (x - size[0] / 2) / scale, middle[1] + (y - size[1] / 2) / scale];
  }

  /** @param {?Shape} shape */
  fit(shape = this.shape) {
    const [width, height] = shape?.extent ?? [0, 0];
    [this.shape, this.zoom, this.middle] = [shape, 1, [width / 2, height / 2]];
    this.listener.change();
  }

  /**
   * @param {number} factor
   * @param {Pair} pixel It keeps showing the same point.
   */
  zoomBy(factor, pixel = [this.size[0] / 2, this.size[1] / 2]) {
    const before = this.under(pixel);
    const most = (this.zoom * LARGEST_BLOCK) / (this.scale * (this.shape?.grain ?? 1));
    this.zoom = Math.max(1, Math.min(most, this.zoom * factor));
    this.move(before, this.under(pixel));
  }

  /**
   * Puts the point `from` where `to` is, as long as some of the shape stays in sight.
   * @param {Pair} from
   * @param {Pair} to
   */
  move(from, to) {
    for (const axis of [0, 1]) {
      this.middle[axis] = Math.max(
        0,
        Math.min(this.shape?.extent[axis] ?? 0, this.middle[axis] + from[axis] - to[axis]),
      );
    }
    this.listener.change();
  }

  /** @param {?Pair} pixel */
  point(pixel) {
    if (pixel && this.pointer && this.dragged !== null) {
      this.dragged += Math.hypot(pixel[0] - this.pointer[0], pixel[1] - this.pointer[1]);
      this.move(this.under(this.pointer), this.under(pixel));
    }
    this.pointer = pixel;
    this.listener.change();
  }

  /** @returns {?Spot} */
  pointedAt() {
    return this.pointer && this.shape && this.shape.find(this.under(this.pointer), this.scale);
  }

  /** @param {Omit<Scene, "scale" | "sight">} scene */
  draw(scene) {
    const [pen, corner, { scale }] = [cleared(this.canvas), this.under([0, 0]), this];
    pen.scale(scale, scale);
    pen.translate(-corner[0], -corner[1]);
    this.shape?.draw(pen, { ...scene, scale, sight: [corner, this.under(this.size)] });
  }
}
