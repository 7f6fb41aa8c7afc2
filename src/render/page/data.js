// The run as the page holds it, and its values.

/**
 * @typedef {[number, number, number]} Color
 * @typedef {[number, number]} Pair
 * @typedef {Uint8Array | Float32Array | Float64Array} Values One for each block, frame after frame.
 * @typedef {{bytes: number, packed: string}} Film
 * @typedef {{name: string, about: string, scale: Scale, film: Film}} Field
 * @typedef {{kind: "grid", hexagonal: boolean, corner: number[], axes: Pair, size: Pair}} Grid
 * @typedef {{kind: "network", names: string[], edges: Pair[], points: Pair[], radius: number}} Network
 * @typedef {{kind: "mosaic", names: string[]}} Mosaic
 * @typedef {{name: string, color: Color, values: (?number)[], hidden: boolean}} Series
 * @typedef {{title: string, series: Series[], isStepped?: boolean, field?: number}} Plot
 * @typedef {{times: number[], stride: number, charts: Plot[][]}} Curves With charts for each field.
 */

/**
 * @typedef {object} Scale
 * @property {Color[]} colors
 * @property {?string[]} classes
 * @property {{low: number, high: number, color: Color}[]} bands The model's own colours, if it has any.
 * @property {Pair} range
 * @property {?[number, Color]} apart
 * @property {?Color} notFinite
 * @property {?[?number, number]} clearing On top of another field: the value that is clear, and how far off it is solid.
 */

/**
 * @typedef {object} Space
 * @property {string} title
 * @property {string} place
 * @property {string[]} warnings
 * @property {number[]} times One for each frame.
 * @property {Pair} count The blocks across and down.
 * @property {Pair} each The cells along the sides of a block.
 * @property {Grid | Network | Mosaic} form
 * @property {Film} present 0 for a block without cells. It has one frame, unless cells come and go.
 * @property {Field[]} fields
 * @property {number} firstField
 * @property {?{field: number, scale: Scale}} onTop The field that is drawn over the others.
 * @property {?Film} lights How much each block of a relief faces the light.
 * @property {Curves & {globals: Plot[]}} curves
 * @property {?Curves} probes
 */

/**
 * @typedef {object} Loaded
 * @property {Space} space
 * @property {number} blocks In one frame.
 * @property {Values[]} values For each field.
 * @property {?Values} lights
 * @property {(index: number) => boolean} isThere Whether a place in the values has any cells.
 */

/** @type {Color} */
export const WHITE = [255, 255, 255];
/** @type {Color} */
const BLACK = [0, 0, 0];

/**
 * @param {Space} space
 * @returns {Promise<Loaded>}
 */
export async function load(space) {
  const blocks = space.count[0] * space.count[1];
  const values = await Promise.all(space.fields.map((field) => unpack(field.film, blocks)));
  const present = await unpack(space.present, blocks);
  const lights = space.lights && (await unpack(space.lights, blocks));
  return { space, blocks, values, lights, isThere: (index) => present[index % present.length] > 0 };
}

/**
 * Undoes what `film.rs` does.
 * @param {Film} film
 * @param {number} blocks
 * @returns {Promise<Values>}
 */
async function unpack({ bytes, packed }, blocks) {
  const text = atob(packed);
  const deflated = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) deflated[at] = text.charCodeAt(at);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const all = new Uint8Array(await new Response(stream).arrayBuffer());
  const frame = new Uint8Array(blocks * bytes);
  for (let start = 0; start < all.length; start += frame.length) {
    for (let byte = 0, from = start; byte < bytes; byte++) {
      for (let to = byte; to < frame.length; to += bytes) frame[to] ^= all[from++];
    }
    all.set(frame, start);
  }
  return bytes === 1 ? all : bytes === 4 ? new Float32Array(all.buffer) : new Float64Array(all.buffer);
}

/**
 * @param {Scale} scale
 * @param {number} value
 * @returns {Color}
 */
export function colorOf({ colors, classes, bands, range, apart, notFinite }, value) {
  if (!Number.isFinite(value)) return notFinite ?? colors[value > 0 ? colors.length - 1 : 0];
  if (apart && value === apart[0]) return apart[1];
  if (bands.length > 0) {
    const within = bands.find(({ low, high }) => low <= value && value < high);
    return (within ?? bands.find(({ high }) => high === value))?.color ?? [232, 230, 223];
  }
  const level = classes ? value : ((value / 2 - range[0] / 2) / (range[1] / 2 - range[0] / 2)) * colors.length;
  return colors[Math.max(0, Math.min(colors.length - 1, Math.floor(level)))];
}

/**
 * How much a value hides what lies under it, from 0 to 1.
 * @param {Scale} scale
 * @param {number} value
 * @returns {number}
 */
export function opacityOf({ clearing, classes, range: [low, high] }, value) {
  if (!clearing) return 1;
  const [clear, fade] = [clearing[0] ?? NaN, clearing[1]];
  if (Number.isNaN(value) || Number.isNaN(clear)) return Number(Number.isNaN(value) !== Number.isNaN(clear));
  // Floats are stored in 32 bits, which may have moved one that was at the end of the range.
  const isPast = (/** @type {number} */ end, /** @type {number} */ side) =>
    side * clear > side * end && side * value > Math.max(side * end, side * Math.fround(end));
  if (value === clear || value === Math.fround(clear) || (!classes && (isPast(low, -1) || isPast(high, 1)))) return 0;
  return Math.min(1, Math.abs(value - clear) / fade);
}

/**
 * @param {Color} from
 * @param {Color} to
 * @param {number} share
 * @returns {Color}
 */
export function mixed(from, to, share) {
  /** @type {(part: number) => number} */
  const mix = (part) => Math.round(from[part] + (to[part] - from[part]) * share);
  return share === 0 ? from : [mix(0), mix(1), mix(2)];
}

/**
 * A colour on a slope, as `lit` in `map.rs` gives it.
 * @param {Color} color
 * @param {number} stored The light as `page.rs` stores it.
 * @returns {Color}
 */
export function lit(color, stored) {
  const light = stored / 16 - 1;
  return light > 0 ? mixed(color, WHITE, 0.3 * light) : mixed(color, BLACK, -0.45 * light);
}

/**
 * The scale with its range narrowed to some values, if they differ.
 * @param {Scale} scale
 * @param {Values} values
 * @returns {Scale}
 */
export function stretched(scale, values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value) || value === scale.apart?.[0]) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return low < high ? { ...scale, range: [low, high] } : scale;
}

/**
 * A number in no more digits than are stored or fit.
 * @param {number} value
 * @returns {string}
 */
export function showNumber(value, digits = 6) {
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 10 ** (digits + 3)) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return size < 1e-4 || size >= 10 ** (digits + 3) ? rounded.toExponential() : String(rounded);
}

/**
 * @param {Field} field
 * @param {number} value
 * @returns {string}
 */
export function showValue({ scale, film }, value) {
  return scale.classes?.[value] ?? showNumber(value, film.bytes === 8 && Number.isInteger(value) ? 16 : 6);
}

/**
 * The last of ascending `times` that is not after `time`, or else the first.
 * @param {number[]} times
 * @param {number} time
 * @returns {number}
 */
export function indexAt(times, time) {
  return Math.max(
    0,
    times.findLastIndex((other) => other <= time),
  );
}
