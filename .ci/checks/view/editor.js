// Starts the editor of $CELLSPACE, and uses it in $CHROMIUM as a person would.
//
// With $FROM_SOURCE set, the page's files come from `src`, which spares a build. $SCREENSHOTS is a folder for pictures.

/** @import { Locator, Page } from "playwright-core" */
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { browser, scratch } from "./setup.js";

const CELLSPACE = resolve(process.env.CELLSPACE ?? "");
cpSync("scenarios", scratch, { recursive: true });

const read = (/** @type {string} */ file) => readFileSync(join(scratch, file), "utf8");

/** A person at the editor. Each action waits until the page has had its answer. */
class Person {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
  }

  idle = () => this.page.locator('body[aria-busy="false"]').waitFor();
  thing = (/** @type {string} */ id) => this.page.locator(`[data-id="${id}"]`);
  pin = (/** @type {string} */ end) => this.page.locator(`[data-end="${end}"]`);
  texts = (/** @type {string} */ selector) => this.page.locator(selector).allTextContents();
  click = (/** @type {string} */ selector) => this.page.locator(selector).click().then(this.idle);
  select = (/** @type {string} */ id) => this.click(`[data-id="${id}"] .name`);
  enter = (/** @type {string} */ name) => this.thing(`components/${name}`).locator(".name").dblclick();

  /** @param {string[]} keys */
  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key).then(this.idle);
  }

  /** @type {(label: string, text: string) => Promise<void>} */
  async fill(label, text) {
    await this.page.locator(`aside input[aria-label="${label}"]`).fill(text);
    await this.press("Enter");
  }

  /** @type {(from: Locator, to: Locator | number[]) => Promise<void>} */
  async drag(from, to) {
    const box = Array.isArray(to) ? { x: to[0], y: to[1], width: 0, height: 0 } : await to.boundingBox();
    assert.ok(box);
    await from.hover();
    await this.page.mouse.down();
    await this.page.mouse.move(box.x + box.width / 2, box.y + box.height / 2, { steps: 3 });
    await this.page.mouse.up();
    await this.idle();
  }

  /** @type {(label: string, at: number[]) => Promise<void>} */
  drop = (label, at) => this.drag(this.page.locator("#palette").getByText(label, { exact: true }), at);

  /** @type {(from: string, to: string) => Promise<void>} */
  couple = (from, to) => this.drag(this.pin(from), this.pin(to));

  /** @param {string} name */
  async shoot(name) {
    if (process.env.SCREENSHOTS) await this.page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
  }
}

/**
 * The page must raise no error and fetch nothing from elsewhere.
 * @type {(file: string, use: (person: Person, page: Page) => Promise<void>) => Promise<void>}
 */
async function withEditor(file, use) {
  const server = spawn(CELLSPACE, ["edit", file, "--no-open"], { cwd: scratch, stdio: ["ignore", "pipe", "ignore"] });
  const address = String(await once(server.stdout, "data")).trim();
  const page = await browser.newPage({ viewport: { width: 1400, height: 800 } });
  /** @type {string[]} */
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.stack ?? error.message));
  page.on("console", (message) => message.type() === "error" && troubles.push(message.text()));
  page.on("request", (request) => request.url().startsWith(address) || troubles.push(request.url()));
  if (process.env.FROM_SOURCE) {
    await page.route(/(\/|\.js|\.css)$/, (route) =>
      route.fulfill({ path: join("src", route.request().url().slice(address.length) || "editor/page/editor.html") }),
    );
  }
  const person = new Person(page);
  try {
    await page.goto(address).then(person.idle);
    await use(person, page);
  } finally {
    await person.shoot(`end of ${file}`);
    await page.close();
    server.kill();
    await once(server, "exit");
    assert.deepEqual(troubles, []);
  }
}

test("generator, processor and transducer are built by dragging, and give the rows of efp.toml", () =>
  withEditor("new.toml", async (person, page) => {
    await person.shoot("empty");
    await person.drop("generator", [330, 200]);
    await person.fill("period", "2");
    await person.drop("transducer", [700, 400]);
    await person.fill("observation_time", "21");
    await person.drop("sink", [820, 200]);
    await person.fill("name", "finished");
    await person.drop("output port", [980, 520]);
    await person.fill("name", "report");
    await person.drop("state diagram", [560, 200]);
    await person.couple("generator.out", "diagram.in");
    await person.couple("generator.out", "transducer.generated");
    await person.couple("diagram.out", "transducer.processed");
    await person.couple("finished.in", "diagram.out");
    await person.couple("transducer.stop", "generator.stop");
    await person.couple("transducer.stop", "report");
    await person.couple("transducer.stop", "diagram.in");
    assert.match((await person.texts("#notice")).join(), /transducer.stop carries .* but diagram.in carries/);
    await person.shoot("misfit");
    await person.select("components/diagram");
    await person.fill("name", "processor");
    assert.equal(await page.locator("#canvas .link").count(), 6);

    await person.enter("processor");
    await person.fill("new variable", "job");
    await person.drop("timed state", [760, 360]);
    await person.fill("after", "5");
    assert.equal(await page.locator('.doubtful[data-id="states/busy"]').count(), 1);
    await person.drag(person.pin("idle"), person.thing("states/busy"));
    await person.fill("job =", "mesage.id");
    assert.equal(await page.locator('.faulty[data-id="transitions/0"]').count(), 1);
    await person.shoot("fault");
    await person.fill("job =", "message.id");
    await person.drag(person.pin("busy"), person.thing("states/idle"));
    await person.fill("out!", "job");
    assert.deepEqual(await person.texts("#verdict"), ["No problems"]);
    await person.press("Control+s");

    for (const name of ["new", "efp"]) execFileSync(CELLSPACE, ["run", `${name}.toml`, "-o", name], { cwd: scratch });
    for (const part of ["finished", "report"].map((port) => `ports/${port}/part-0000-000000.parquet`)) {
      assert.deepEqual(readFileSync(join(scratch, "new", part)), readFileSync(join(scratch, "efp", part)));
    }
    await person.click("#run");
    await page.locator("table").first().waitFor();
    assert.deepEqual(await person.texts('table[aria-label="finished"] td'), "5 0 11 3 17 6 23 9".split(" "));
  }));

test("the keyboard alone renames, copies, couples, removes and undoes", () =>
  withEditor("classic.toml", async (person, page) => {
    const original = read("classic.toml");
    assert.deepEqual(await person.texts(".flag"), ["⚑ 1", "⚑ 2"]);
    await person.shoot("classic");
    await person.thing("components/generator").focus();
    await person.press("Tab", "F2", ..."cpu", "Enter", "Control+s");
    const renamed = original.replace(/^[^#\n].*/gm, (line) => line.replace(/(?<!atomic = ")processor/g, "cpu"));
    assert.equal(read("classic.toml"), renamed);
    await person.press("Escape", "Control+a", "Control+c", "Control+v", "ArrowDown");
    assert.deepEqual([await page.locator(".box").count(), await page.locator("#canvas .link").count()], [8, 10]);
    await page.locator("#palette").getByText("relay").focus();
    await person.press("Enter");
    await page.locator('[aria-label="link relay.out"]').focus();
    await person.press("ArrowDown", "Tab", "Enter");
    assert.match(await page.locator("#source").inputValue(), /"relay.out -> generator.stop",\n]/);
    await person.thing("components/cpu").focus();
    await person.press("Delete");
    assert.doesNotMatch(await page.locator("#source").inputValue(), /cpu\b/);
    await person.press(...Array(6).fill("Control+z"), "Control+s");
    assert.equal(read("classic.toml"), original);
    await person.press("Control+y");
    writeFileSync(join(scratch, "classic.toml"), `${original}# Theirs\n`);
    await person.press("Control+s");
    assert.match(read("classic.toml"), /Theirs/);
    await person.click("#notice button >> text=Reload");
    assert.equal(await page.locator("#source").inputValue(), read("classic.toml"));
  }));

test("a nested model shows DDML's lines, and its ports carry their couplings along", () =>
  withEditor("efp.toml", async (person, page) => {
    await person.enter("frame");
    const counts = ["input", "inner", "output"].map((kind) => page.locator(`#canvas .link.${kind}`).count());
    assert.deepEqual(await Promise.all(counts), [1, 2, 2]);
    await person.shoot("frame");
    await person.select("outputs/jobs");
    await person.fill("name", "work");
    await person.fill("type of work", "id: int");
    const text = await page.locator("#source").inputValue();
    for (const part of ['"frame.work -> processor.in"', '"generator.out -> work"', 'work = { id = "int" }']) {
      assert.ok(text.includes(part), text);
    }
    assert.deepEqual(await person.texts("#verdict"), ["No problems"]);
  }));

test("a state's name is carried along, its transitions change their order, and it takes them with it", () =>
  withEditor("crossing.toml", async (person, page) => {
    await person.enter("light");
    await person.select("states/green");
    await person.fill("name", "go");
    assert.deepEqual(await person.texts("#verdict"), ["No problems"]);
    await person.drag(person.pin("go"), person.thing("states/go"));
    assert.equal(await page.locator('.doubtful[data-id="transitions/3"]').count(), 1);
    await person.fill("guard", "since > 99");
    await person.click("text=Try this one earlier");
    assert.deepEqual(await person.texts('#verdict, [data-id="transitions/1"] text'), ["[since > 99]", "No problems"]);
    await person.shoot("loops");
    await person.select("states/red");
    await person.press("Delete");
    assert.equal(await page.locator("#canvas .link").count(), 2);
    assert.deepEqual(await person.texts("#verdict"), ["0 errors, 1 warning"]);
  }));

test("the crossing is stepped, previewed, run and stopped", () =>
  withEditor("crossing.toml", async (person, page) => {
    await person.click("#step");
    while (!(await person.texts(".bubble.sent")).includes("signal! {stop: true}")) await person.press(".");
    assert.deepEqual(await person.texts(".box.lit .name"), ["light", "road"]);
    await person.shoot("stepping");
    await person.enter("light");
    assert.deepEqual(await person.texts(".box.lit .name"), ["red"]);
    await person.shoot("editor");
    await person.click("#stop");
    await person.click("#trail >> text=crossing.toml");
    await person.enter("road");
    await page.frameLocator("#preview iframe").locator("#title", { hasText: "road" }).waitFor();
    await person.shoot("space");
    await person.click("#run");
    await page.frameLocator("#results iframe").locator("#title", { hasText: "road" }).waitFor();
    assert.deepEqual(await person.texts("th"), ["time", "state", "called", "since"]);
    await person.shoot("results");
    await person.click("#view-text");
    await page.locator("#source").fill(read("crossing.toml").replace("until = 300", "until = 1e9"));
    await person.press("Control+Enter");
    await page.locator("#clock", { hasText: "t = " }).waitFor();
    await person.click("#stop");
    await page.locator("#results", { hasText: "interrupted" }).waitFor();
    assert.ok(!readdirSync(join(scratch, "runs")).some((name) => /^(\.|crossing.)/.test(name)));
  }));

test("names stay text, and dragging among 200 components touches only what moves", () => {
  const names = Array.from({ length: 200 }, (_, index) => `r${index}`);
  const couplings = names.slice(1).map((name, index) => `"r${index >> 1}.out -> ${name}.in"`);
  const components = [...names, '"<img src=x>"'].map((name) => `${name} = { atomic = "relay" }\n`);
  writeFileSync(join(scratch, "many.toml"), `couplings = [${couplings}]\n[components]\n${components.join("")}`);
  return withEditor("many.toml", async (person, page) => {
    assert.deepEqual(await person.texts(".faulty .name"), ["<img src=x>"]);
    assert.equal(await page.locator("img").count(), 0);
    await person.thing("components/r5").locator(".body").hover();
    await page.mouse.down();
    const touched = await page.evaluateHandle(() => {
      const targets = new Set();
      const watcher = new MutationObserver((changes) => changes.forEach(({ target }) => targets.add(target)));
      watcher.observe(document.body, { subtree: true, attributes: true, childList: true });
      return targets;
    });
    await page.mouse.move(400, 500, { steps: 20 });
    assert.ok((await touched.evaluate((targets) => targets.size)) < 20);
    await page.mouse.up().then(person.idle);
    assert.match(await page.locator("#source").inputValue(), /\[layout\][^]*\nr5 = \[/);
  });
});
