// Makes pages with $CELLSPACE, and uses them in $CHROMIUM as a person would.

/** @import { Page } from "playwright-core" */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { browser, scratch } from "./setup.js";

const MARKUP = "</script><img src=x onerror=alert(1)><!--&amp;";
/** A model in Rust can give a field any name, but a script cannot. This one is overwritten in the run's files. */
const STAND_IN = "q".repeat(MARKUP.length);
/** The room that the viewer leaves round the map. */
const PADDING = 16;

/** @param {string[]} words */
function cellspace(...words) {
  execFileSync(resolve(process.env.CELLSPACE ?? ""), words, { cwd: scratch, stdio: ["ignore", "ignore", "inherit"] });
}

/**
 * Runs a scenario and opens its page, which must raise no error, open no dialog and fetch nothing.
 * @param {string} scenario
 * @param {(page: Page) => Promise<void>} use
 * @param {string[]} flags For `view`.
 */
async function withPage(scenario, use, flags = []) {
  writeFileSync(join(scratch, "s.toml"), scenario);
  cellspace("run", "s.toml", "--out", "run", "--overwrite");
  for (const file of ["run.json", "cells/part-0000-000000.parquet", "aggregates/part-0000-000000.parquet"]) {
    const path = join(scratch, "run", file);
    const text = existsSync(path) ? readFileSync(path, "latin1") : "";
    // A footer that another program wrote has no checksum.
    const edited = text.replaceAll(STAND_IN, MARKUP).replace("footer_crc32", "edited_crc32");
    if (text.includes(STAND_IN)) writeFileSync(path, edited, "latin1");
  }
  cellspace("view", "run", "-o", "run.html", ...flags);
  const address = pathToFileURL(join(scratch, "run.html")).href;
  const page = await browser.newPage({ offline: true, viewport: { width: 1200, height: 800 } });
  /** @type {string[]} */
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("console", (message) => message.type() === "error" && troubles.push(message.text()));
  page.on("dialog", (dialog) => dialog.dismiss().then(() => troubles.push("a dialog opened")));
  page.on("request", (request) => request.url() === address || troubles.push(request.url()));
  try {
    await page.goto(address);
    await page.locator("#clock", { hasText: "t = " }).waitFor();
    await use(page);
  } finally {
    await page.close();
    assert.deepEqual(troubles, []);
  }
}

/**
 * The text of some elements, once the page has drawn what it was asked to.
 * @param {Page} page
 * @param {string} selector
 * @returns {Promise<string[]>}
 */
async function texts(page, selector) {
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  return page.locator(selector).allTextContents();
}

/**
 * Moves the mouse to a point of a fitted map, in cells from its corner. Returns the tip's lines and the colour there.
 * @param {Page} page
 * @param {number[]} point
 * @param {number[]} extent
 * @returns {Promise<{tip: string[], color: number[]}>}
 */
async function hover(page, point, extent) {
  const box = await page.locator("#map").boundingBox();
  assert.ok(box);
  const size = [box.width, box.height];
  const scale = Math.min(...size.map((room, axis) => (room - 2 * PADDING) / extent[axis]));
  const pixel = size.map((room, axis) => room / 2 + (point[axis] - extent[axis] / 2) * scale);
  await page.mouse.move(box.x + pixel[0], box.y + pixel[1]);
  const tip = await texts(page, "#tip:visible > *");
  const color = await page.evaluate(
    ([x, y]) => [...(document.querySelector("canvas")?.getContext("2d")?.getImageData(x, y, 1, 1).data ?? [])],
    pixel,
  );
  return { tip, color };
}

/** @type {(space: string, temperature: string) => string} */
const heat = (space, temperature) =>
  `until = 4\nmodel = { name = "heat", rate = 0.1 }\ninitial.temperature = ${temperature}\n[space]\n${space}\n`;

const PLATE = heat("size = [8, 5]\norigin = [10, -2]", "[0, { value = 100, cells = [[16, -1]] }]");

test("hovering, the slider and a click show the run's values", () =>
  withPage(PLATE, async (page) => {
    const hot = await hover(page, [6.5, 1.5], [8, 5]);
    assert.deepEqual(hot, { tip: ["Cell (16, -1)", "temperature: 100"], color: [253, 231, 37, 255] });
    assert.deepEqual((await hover(page, [1.5, 3.5], [8, 5])).color, [68, 1, 84, 255]);
    await page.locator("#time").fill("3");
    cellspace("export", "run", "--time", "3", "--region", "16,-1:16,-1", "-o", "cell.csv");
    const wanted = Number(Number(readFileSync(join(scratch, "cell.csv"), "utf8")).toPrecision(6));
    const cooled = await hover(page, [6.5, 1.5], [8, 5]);
    assert.equal(cooled.tip[1], `temperature: ${wanted}`);
    assert.notDeepEqual(cooled.color, hot.color);
    await page.mouse.down();
    await page.mouse.up();
    assert.deepEqual(await texts(page, "#history h2, #history .key"), ["Cell (16, -1)", String(wanted)]);
    assert.deepEqual(await texts(page, "#curves .key"), ["sum 100", "min 0", `max ${wanted}`]);
    assert.deepEqual(await texts(page, "#warnings li"), []);
    await page.locator("#stretch").check();
    assert.deepEqual((await hover(page, [6.5, 1.5], [8, 5])).color, hot.color);
  }));

test("a field is drawn over another, and probes and globals are charted", () => {
  const rules = `field("wall", false); field("water", 0.0); global("most", 0.0);
    fn next(cell) { cell.water *= 2.0; }
    fn after_step(space) { space.most = space.max("water"); }`;
  writeFileSync(join(scratch, "pool.rhai"), rules);
  const scenario = `until = 1\nrules = "pool.rhai"\nmodel.name = "pool"\nrecord.probes = { gauge = [2, 0] }
    initial = { wall = { matrix = [[0, 1, 1, 0]] }, water = { matrix = [[0, 0, 4, 0.5]] } }`;
  const flags = ["--colors", "#00f,#0f0", "--over", "water", "--over-colors", "#f00,#f00"];
  return withPage(
    scenario,
    async (page) => {
      const colors = [];
      for (const x of [0.5, 1.5, 2.5, 3.5]) colors.push((await hover(page, [x, 0.5], [4, 1])).color.join(" "));
      assert.deepEqual(colors, ["0 0 255 255", "0 255 0 255", "255 0 0 255", "128 0 128 255"]);
      await page.locator("#time").fill("1");
      assert.deepEqual(await texts(page, "#probes .key, #globals .key"), ["gauge 8", "true", "most 8"]);
    },
    flags,
  );
});

test("it plays to the end, and steps by key", () =>
  withPage(PLATE, async (page) => {
    await page.locator("#play").click();
    await page.locator("#clock", { hasText: "t = 4" }).waitFor();
    await page.keyboard.press("ArrowLeft");
    assert.deepEqual(await texts(page, "#play, #clock"), ["Play", "t = 3"]);
  }));

test("zooming keeps the cell under the pointer, and dragging takes it along", () =>
  withPage(heat("size = [80, 50]", "0"), async (page) => {
    /** @type {(x: number, y: number) => Promise<string>} */
    const nameAt = async (x, y) => (await hover(page, [x, y], [80, 50])).tip[0];
    assert.equal(await nameAt(20.5, 10.5), "Cell (20, 10)");
    await page.mouse.wheel(0, -400 * Math.log(4));
    assert.deepEqual([await nameAt(20.5, 10.5), await nameAt(28.5, 10.5)], ["Cell (20, 10)", "Cell (22, 10)"]);
    await page.mouse.down();
    await nameAt(50, 30);
    await page.mouse.up();
    assert.deepEqual(await texts(page, "#tip b, #history h2"), ["Cell (22, 10)"]);
    await page.locator("#fit").click();
    assert.equal(await nameAt(50.5, 30.5), "Cell (50, 30)");
  }));

test("markup in the names of fields, classes and cells stays text", () => {
  const rules = `field("${STAND_IN}", ["<b>a", "<i>b"], #{ about: "<u>about" });\nfield("n", 0);\n`;
  writeFileSync(join(scratch, "odd.rhai"), `${rules}fn next(cell) { cell.n += 1; }`);
  const scenario = `until = 2\nrules = "odd.rhai"\nmodel.name = "odd"\nspace.cells = ["${MARKUP}"]`;
  return withPage(scenario, async (page) => {
    assert.deepEqual(await texts(page, "#field option"), [MARKUP, "n"]);
    await page.locator("#field").selectOption({ index: 0 });
    assert.deepEqual(await texts(page, "#legend :is(h2, p, .key)"), [MARKUP, "<u>about", "<b>a", "<i>b"]);
    await page.locator("#map").click();
    assert.deepEqual(await texts(page, "#tip > *"), [MARKUP, `${MARKUP}: <b>a`, "n: 0"]);
    assert.deepEqual(await texts(page, "#history :is(h2, h3)"), [MARKUP, MARKUP, "n"]);
    assert.deepEqual(await texts(page, "#curves .key"), ["<b>a 1", "<i>b 0"]);
    assert.equal(await page.locator("img, i, u").count(), 0);
  });
});

test("a hexagon's six neighbours touch it", () =>
  withPage(heat("size = [6, 4]\nhexagonal = true", "[0, { value = 100, cells = [[2, 1]] }]"), async (page) => {
    const [row, radius] = [Math.sqrt(3) / 2, 1 / Math.sqrt(3)];
    const extent = [6.5, 3 * row + 2 * radius];
    await page.locator("#time").fill("1");
    const middle = await hover(page, [3, radius + row], extent);
    const cold = await hover(page, [5, radius + row], extent);
    assert.deepEqual([middle.tip[0], cold.tip[1]], ["Cell (2, 1)", "temperature: 0"]);
    const names = new Set();
    for (let angle = 0; angle < 6; angle += Math.PI / 3) {
      const point = [3 + 0.6 * Math.cos(angle), radius + row + 0.6 * Math.sin(angle)];
      const { tip, color } = await hover(page, point, extent);
      assert.equal(tip[1], "temperature: 10");
      for (const other of [middle, cold]) assert.notDeepEqual(color, other.color);
      names.add(tip[0]);
    }
    assert.equal(names.size, 6);
  }));

test("a line, a slice, holes and a large graph", async () => {
  await withPage(heat("size = [9]", "[0, { value = 100, cells = [[4]] }]"), async (page) => {
    assert.deepEqual((await hover(page, [3.5, 1.5], [9, 5])).tip, ["Cell (3) at t = 1", "temperature: 10"]);
  });
  await withPage(heat("size = [3, 3, 5]", "[0, { value = 7, cells = [[0, 1, 2]] }]"), async (page) => {
    assert.deepEqual((await hover(page, [0.5, 1.5], [3, 3])).tip, ["Cell (0, 1, 2)", "temperature: 7"]);
  });
  writeFileSync(join(scratch, "mask.csv"), "1,0\n1,1\n");
  await withPage(heat('size = [2, 2]\nmask = "mask.csv"', "1"), async (page) => {
    assert.deepEqual(await hover(page, [1.5, 0.5], [2, 2]), { tip: [], color: [0, 0, 0, 0] });
  });
  const cells = Array.from({ length: 1600 }, (_, cell) => `{ value = ${cell}, cells = ["c${cell}"] }`);
  const edges = cells.slice(1).map((_, cell) => `["c${cell}", "c${cell + 1}"]`);
  await withPage(heat(`edges = [${edges}]`, `[${cells}]`), async (page) => {
    const { tip } = await hover(page, [7.5, 30.5], [40, 40]);
    assert.equal(tip[1], `temperature: ${tip[0].slice(1)}`);
  });
});

test("the spaces of a coupled run can be chosen", () => {
  /** @type {(name: string, value: number) => string} */
  const space = (name, value) =>
    `[components.${name}]\nmodel.name = "heat"\nspace.size = [${value}, 1]\ninitial.temperature = ${value}\n`;
  return withPage(`until = 1\n${space("hall", 2)}${space("shed", 3)}`, async (page) => {
    await page.locator("#space").selectOption("shed (heat)");
    assert.deepEqual((await hover(page, [2.5, 0.5], [3, 1])).tip, ["Cell (2, 0)", "temperature: 3"]);
  });
});

test("a run of 4096 x 4096 cells is thinned, says so, and works", () => {
  const scenario = `until = 8\nmodel.name = "life"\nspace.size = [4096, 4096]\nrecord.every = 4
    initial.state = { value = 1, probability = 0.4, box = { from = [0, 0], to = [2047, 4095] } }`;
  return withPage(scenario, async (page) => {
    assert.ok(statSync(join(scratch, "run.html")).size < 2e6);
    assert.deepEqual(await texts(page, "#warnings li"), ["thinned in space: scaled down to blocks of 4 × 4 cells"]);
    await page.locator("#play").click();
    await page.locator("#clock", { hasText: "t = 8" }).waitFor();
    const { tip } = await hover(page, [3000, 100], [4096, 4096]);
    assert.match(tip.join(), /^Cells \((299|300)\d to \d+, \d+ to \d+\),state \(most notable\): 0$/);
  });
});
