// Curves over time.

/** @import { Color, Field, Plot } from "./data.js" */
import { indexAt, showNumber, showValue } from "./data.js";
import { cleared, css, make, swatch } from "./dom.js";

/** The room round the plot, in pixels. */
const [LEFT, RIGHT, TOP, BOTTOM] = [58, 6, 8, 18];

export class Chart {
  /**
   * @param {Plot} plot
   * @param {number[]} times
   * @param {(time: number) => void} seek Called with the time under a click.
   * @param {?Field} field If the plot is one cell's history of it.
   */
  constructor({ title, series, isStepped }, times, seek, field = null) {
    this.series = series;
    this.times = times;
    this.field = field;
    this.isStepped = isStepped || field !== null;
    this.now = 0;
    this.canvas = make("canvas", "");
    this.keys = series.map((one) => {
      const text = make("span", "");
      const button = make("button", "key", field ? "" : swatch(one.color), text);
      button.addEventListener("click", () => {
        one.hidden = !one.hidden;
        this.draw(this.now);
      });
      return { button, text };
    });
    const keys = make("div", "keys", ...this.keys.map((key) => key.button));
    this.element = make("figure", "", make("h3", "", title), this.canvas, keys);
    if (field?.scale.classes) this.canvas.style.height = "46px";
    this.canvas.addEventListener("click", ({ offsetX }) => {
      const share = (offsetX - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT);
      seek(times[0] + share * (times[times.length - 1] - times[0]));
    });
  }

  /**
   * @param {number} time
   * @returns {number}
   */
  across(time) {
    const { times } = this;
    const share = times.length > 1 ? (time - times[0]) / (times[times.length - 1] - times[0]) : 0.5;
    return LEFT + Math.max(0, Math.min(1, share)) * (this.canvas.clientWidth - LEFT - RIGHT);
  }

  /** @param {number} now */
  draw(now) {
    const { times, field } = this;
    const [pen, bottom, index] = [cleared(this.canvas), this.canvas.clientHeight - BOTTOM, indexAt(times, now)];
    this.now = now;
    pen.fillStyle = "#666";
    pen.fillText(String(times[0]), LEFT, bottom + 14);
    pen.textAlign = "right";
    pen.fillText(String(times[times.length - 1]), this.canvas.clientWidth - RIGHT, bottom + 14);
    if (field?.scale.classes) this.drawBand(pen, bottom, field.scale.colors);
    else this.drawLines(pen, bottom);
    pen.fillStyle = "#222";
    pen.fillRect(Math.round(this.across(now)), TOP - 4, 1, bottom - TOP + 6);
    this.series.forEach(({ name, values, hidden }, nth) => {
      const value = values[index];
      const text = value === null ? "none" : field ? showValue(field, value) : showNumber(value);
      this.keys[nth].text.textContent = field ? text : `${name} ${text}`;
      this.keys[nth].button.ariaPressed = String(!hidden);
    });
  }

  /**
   * Classes, as stretches of their colours.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} bottom
   * @param {Color[]} colors
   */
  drawBand(pen, bottom, colors) {
    const right = this.canvas.clientWidth - RIGHT;
    this.series[0].values.forEach((value, index) => {
      const left = index === 0 ? LEFT : Math.min(right - 2, Math.round(this.across(this.times[index])));
      pen.fillStyle = value === null ? "#fff" : css(colors[value]);
      pen.fillRect(left, TOP, right - left, bottom - TOP);
    });
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} bottom
   */
  drawLines(pen, bottom) {
    const shown = this.series.filter((one) => !one.hidden);
    const finite = shown.flatMap((one) => one.values.map((value) => value ?? NaN)).filter(Number.isFinite);
    if (finite.length === 0) return;
    const [low, high] = [Math.min, Math.max].map((pick) => finite.reduce((a, b) => pick(a, b)));
    /** @type {(value: number) => number} */
    const down = (value) => bottom - (high > low ? (value - low) / (high - low) : 0.5) * (bottom - TOP);
    for (const value of new Set([low, high])) {
      pen.fillStyle = "#666";
      pen.fillText(showNumber(value, 4), LEFT - 6, down(value) + 4, LEFT - 6);
      pen.fillStyle = "#e4e4e4";
      pen.fillRect(LEFT, Math.round(down(value)), this.canvas.clientWidth - LEFT - RIGHT, 1);
    }
    [pen.lineWidth, pen.lineJoin, pen.lineCap] = [1.8, "round", "round"];
    for (const { color, values } of shown) {
      // A pale colour would vanish against the page.
      pen.strokeStyle = Math.min(...color) > 200 ? "#aaa69c" : css(color);
      pen.beginPath();
      values.forEach((value, index) => {
        const [x, before] = [this.across(this.times[index]), values[index - 1] ?? NaN];
        if (value === null || !Number.isFinite(value)) return;
        if (!Number.isFinite(before)) pen.moveTo(x - 1, down(value));
        else if (this.isStepped) pen.lineTo(x, down(before));
        pen.lineTo(x, down(value));
      });
      pen.stroke();
    }
  }
}
