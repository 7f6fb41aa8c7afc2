// Ties the controls to the map and the charts.

/** @import { Color, Loaded, Plot, Space } from "./data.js" */
/** @import { Spot } from "./shapes.js" */
import { Chart } from "./chart.js";
import { colorOf, indexAt, lit, load, mixed, opacityOf, showValue, stretched } from "./data.js";
import { byId, legendOf, make } from "./dom.js";
import { nameOf, shapeOf } from "./shapes.js";
import { Stage } from "./stage.js";

/** @type {Color} */
const HISTORY_COLOR = [50, 100, 170];

const spaceChoice = byId("space", HTMLSelectElement);
const fieldChoice = byId("field", HTMLSelectElement);
const stretch = byId("stretch", HTMLInputElement);
const slider = byId("time", HTMLInputElement);
const playButton = byId("play", HTMLButtonElement);

class Viewer {
  /** @param {Loaded} loaded */
  constructor(loaded) {
    this.loaded = loaded;
    this.frame = 0;
    /** @type {?number} The block whose history is shown. */
    this.chosen = null;
    /** @type {(index: number) => Color} */
    this.color = () => HISTORY_COLOR;
    /** @type {{curves: Chart[], history: Chart[]}} */
    this.charts = { curves: [], history: [] };
    /** @type {?number} */
    this.timer = null;
    this.isDrawDue = false;
    this.stage = new Stage(byId("map", HTMLCanvasElement), {
      change: () => this.redraw(),
      choose: (spot) => this.choose(spot),
    });
    this.showSpace(loaded);
  }

  /** @param {Loaded} loaded */
  showSpace(loaded) {
    const { space } = loaded;
    const now = this.loaded.space.times[this.frame];
    this.loaded = loaded;
    document.title = `${space.title} - cellspace`;
    byId("title", HTMLElement).textContent = space.title;
    byId("place", HTMLElement).textContent = space.place;
    byId("warnings", HTMLElement).replaceChildren(...space.warnings.map((warning) => make("li", "", warning)));
    fieldChoice.replaceChildren(...space.fields.map((field) => new Option(field.name)));
    fieldChoice.selectedIndex = space.firstField;
    slider.max = String(space.times.length - 1);
    slider.disabled = playButton.disabled = space.times.length === 1;
    this.stage.fit(shapeOf(loaded));
    this.showField();
    this.choose(null);
    this.seek(now);
  }

  showField() {
    const { fields, onTop, curves, probes } = this.loaded.space;
    const index = fieldChoice.selectedIndex;
    const shown = [...new Set([onTop?.field ?? index, index])];
    byId("stretch-choice", HTMLElement).hidden =
      fields[index].scale.classes !== null || fields[index].scale.bands.length > 0;
    this.recolor();
    this.charts.curves = [
      ...this.showCharts(
        "probes",
        "Probes",
        shown.flatMap((field) => probes?.charts[field] ?? []),
        probes,
      ),
      ...this.showCharts("globals", "Globals", curves.globals, curves),
      ...this.showCharts(
        "curves",
        "All recorded cells",
        shown.flatMap((field) => curves.charts[field]),
        curves,
      ),
    ];
  }

  /**
   * Fills a section with charts, or hides it if there are none.
   * @param {string} id
   * @param {string} heading
   * @param {Plot[]} plots
   * @param {?{times: number[], stride: number}} axis
   * @returns {Chart[]}
   */
  showCharts(id, heading, plots, axis) {
    const [section, { times, stride }] = [byId(id, HTMLElement), axis ?? { times: [], stride: 1 }];
    const charts = (times.length > 0 ? plots : []).map((plot) => {
      const field = plot.field === undefined ? null : this.loaded.space.fields[plot.field];
      return new Chart(plot, times, (time) => this.seek(time), field);
    });
    section.hidden = charts.length === 0;
    section.replaceChildren(
      make("h2", "", heading),
      stride > 1 ? make("p", "faint", `Thinned to one time in ${stride}.`) : "",
      ...charts.map((chart) => chart.element),
    );
    return charts;
  }

  recolor() {
    const { space, blocks, lights } = this.loaded;
    const [field, values] = [space.fields[fieldChoice.selectedIndex], this.loaded.values[fieldChoice.selectedIndex]];
    const shown = values.subarray(this.frame * blocks, (this.frame + 1) * blocks);
    const scale =
      stretch.checked && !field.scale.classes && !field.scale.bands.length
        ? stretched(field.scale, shown)
        : field.scale;
    const onTop = space.onTop?.field === fieldChoice.selectedIndex ? null : space.onTop;
    this.color = (at) => {
      const under = lights ? lit(colorOf(scale, values[at]), lights[at]) : colorOf(scale, values[at]);
      if (!onTop) return under;
      const value = this.loaded.values[onTop.field][at];
      return mixed(under, colorOf(onTop.scale, value), opacityOf(onTop.scale, value));
    };
    byId("legend", HTMLElement).replaceChildren(
      ...(onTop ? legendOf({ ...space.fields[onTop.field], scale: onTop.scale }) : []),
      ...legendOf({ ...field, scale }),
    );
    this.redraw();
  }

  /** @param {?Spot} spot */
  choose(spot) {
    const { space, blocks, isThere, values } = this.loaded;
    const block = spot && isThere(this.frame * blocks + spot.block) ? spot.block : null;
    const places = space.times.map((_, frame) => frame * blocks + (block ?? 0));
    this.chosen = block;
    this.charts.history = (block === null ? [] : space.fields).map((field, index) => {
      const history = places.map((at) => (isThere(at) ? values[index][at] : null));
      const series = [{ name: field.name, color: HISTORY_COLOR, values: history, hidden: false }];
      return new Chart({ title: this.titleOf(index), series }, space.times, (time) => this.seek(time), field);
    });
    byId("history", HTMLElement).replaceChildren(
      block === null ? make("p", "faint", "Click a cell to see its history.") : make("h2", "", nameOf(space, block)),
      ...this.charts.history.map((chart) => chart.element),
    );
    this.redraw();
  }

  /**
   * A field's name, with what its value means for a block of several cells.
   * @param {number} index
   * @returns {string}
   */
  titleOf(index) {
    const { fields, each } = this.loaded.space;
    const { name, scale } = fields[index];
    return each[0] * each[1] === 1 ? name : `${name} (${scale.classes ? "most notable" : "mean"})`;
  }

  /** @param {number} time */
  seek(time) {
    this.showFrame(indexAt(this.loaded.space.times, time));
  }

  /** @param {number} frame */
  showFrame(frame) {
    this.frame = Math.max(0, Math.min(this.loaded.space.times.length - 1, frame));
    slider.value = String(this.frame);
    if (stretch.checked) this.recolor();
    this.redraw();
  }

  togglePlay() {
    if (this.timer !== null) return this.pause();
    if (slider.value === slider.max) this.showFrame(0);
    playButton.textContent = "Pause";
    const step = () => {
      this.showFrame(this.frame + 1);
      if (slider.value === slider.max) this.pause();
      else wait();
    };
    const wait = () => (this.timer = window.setTimeout(step, 1000 / Number(byId("speed", HTMLSelectElement).value)));
    wait();
  }

  pause() {
    clearTimeout(this.timer ?? undefined);
    [this.timer, playButton.textContent] = [null, "Play"];
  }

  /** Draws once for any number of changes between two refreshes of the screen. */
  redraw() {
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    requestAnimationFrame(() => {
      const { color, frame, chosen } = this;
      const now = this.loaded.space.times[frame];
      this.isDrawDue = false;
      byId("clock", HTMLElement).textContent = `t = ${now}`;
      this.stage.draw({ color, frame, chosen });
      for (const chart of [...this.charts.curves, ...this.charts.history]) chart.draw(now);
      this.drawTip();
    });
  }

  drawTip() {
    const { space, blocks, isThere, values } = this.loaded;
    const [tip, spot, { pointer, size }] = [byId("tip", HTMLElement), this.stage.pointedAt(), this.stage];
    const at = (spot?.frame ?? this.frame) * blocks + (spot?.block ?? 0);
    tip.hidden = !spot || !isThere(at);
    if (!spot || !pointer || tip.hidden) return;
    const time = spot.frame === undefined ? "" : ` at t = ${space.times[spot.frame]}`;
    const lines = space.fields.map((field, index) => `${this.titleOf(index)}: ${showValue(field, values[index][at])}`);
    tip.replaceChildren(make("b", "", nameOf(space, spot.block) + time), ...lines.map((line) => make("div", "", line)));
    // On the side of the pointer that has more room.
    const [x, y] = pointer.map((along, axis) =>
      along < size[axis] / 2 ? [along + 14, null] : [null, size[axis] - along + 14],
    );
    tip.style.inset = [y[0], x[1], y[1], x[0]].map((pixels) => (pixels === null ? "auto" : `${pixels}px`)).join(" ");
  }
}

/**
 * @param {Viewer} viewer
 * @param {KeyboardEvent} event
 */
function onKey(viewer, event) {
  const { target, key } = event;
  if (target instanceof HTMLSelectElement || event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === " " && !(target instanceof HTMLButtonElement || target === stretch)) viewer.togglePlay();
  else if (key === "ArrowLeft") viewer.showFrame(viewer.frame - 1);
  else if (key === "ArrowRight") viewer.showFrame(viewer.frame + 1);
  else return;
  event.preventDefault();
}

async function start() {
  /** @type {{spaces: Space[]}} */
  const { spaces } = JSON.parse(byId("run", HTMLScriptElement).text);
  const loaded = await Promise.all(spaces.map(load));
  const viewer = new Viewer(loaded[0]);
  spaceChoice.replaceChildren(...spaces.map((space) => new Option(space.title)));
  byId("space-choice", HTMLElement).hidden = spaces.length === 1;
  spaceChoice.addEventListener("change", () => viewer.showSpace(loaded[spaceChoice.selectedIndex]));
  fieldChoice.addEventListener("change", () => viewer.showField());
  stretch.addEventListener("change", () => viewer.recolor());
  slider.addEventListener("input", () => viewer.showFrame(slider.valueAsNumber));
  playButton.addEventListener("click", () => viewer.togglePlay());
  byId("zoom-in", HTMLElement).addEventListener("click", () => viewer.stage.zoomBy(2));
  byId("zoom-out", HTMLElement).addEventListener("click", () => viewer.stage.zoomBy(0.5));
  byId("fit", HTMLElement).addEventListener("click", () => viewer.stage.fit());
  addEventListener("keydown", (event) => onKey(viewer, event));
  addEventListener("resize", () => viewer.redraw());
}

start().catch((cause) => {
  byId("title", HTMLElement).textContent = `This run cannot be shown: ${cause}`;
  throw cause;
});
