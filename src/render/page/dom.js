// Makes elements. Text from the run only ever becomes text nodes.

/** @import { Color, Field } from "./data.js" */
import { WHITE, mixed, opacityOf, showNumber } from "./data.js";

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (found instanceof type) return found;
  throw new Error(`the page has no ${id}`);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {Color} color
 * @returns {string}
 */
export function css(color) {
  return `rgb(${color.join(",")})`;
}

/**
 * @param {Color} color
 * @returns {HTMLElement}
 */
export function swatch(color) {
  const made = make("span", "swatch");
  made.style.background = css(color);
  return made;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
export function penOf(canvas) {
  const pen = canvas.getContext("2d");
  if (pen) return pen;
  throw new Error("this browser cannot draw on a canvas");
}

/**
 * Clears a canvas and makes it as sharp as the screen. The pen measures in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
export function cleared(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const pen = penOf(canvas);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  return pen;
}

/**
 * @param {Field} field
 * @returns {HTMLElement[]}
 */
export function legendOf({ name, about, scale }) {
  /** @type {(color: Color, text: string) => HTMLElement} */
  const key = (color, text) => make("span", "key", swatch(color), text);
  const classes = (scale.classes ?? []).map((text, index) => key(scale.colors[index], text));
  const keys = make("div", "keys", ...classes.filter((_, index) => opacityOf(scale, index) > 0));
  const heading = [make("h2", "", name), make("p", "faint", about)];
  if (scale.classes) return [...heading, keys];
  const ramp = make("div", "ramp");
  const [low, high] = scale.range;
  const seen = scale.colors.map((color, level, { length }) => {
    const share = (level + 0.5) / length;
    return css(mixed(WHITE, color, opacityOf(scale, low * (1 - share) + high * share)));
  });
  ramp.style.background = `linear-gradient(to right, ${seen.join(",")})`;
  const ends = [low, low / 2 + high / 2, high].map((value) => make("span", "", showNumber(value, 4)));
  if (scale.apart && !scale.clearing) keys.append(key(scale.apart[1], String(scale.apart[0])));
  if (scale.notFinite) keys.append(key(scale.notFinite, "NaN, infinite"));
  return [...heading, ramp, make("div", "ends", ...ends), keys];
}
