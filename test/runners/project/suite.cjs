// One suite for every runner. Each test has a fresh fork, and the script that runs it watches the real disk.
const assert = require("node:assert");
const fs = require("node:fs");
// biome-ignore lint/style/useNodejsImportProtocol: both spellings must be reached
const promises = require("fs/promises");
const { homedir, tmpdir, devNull } = require("node:os");
const { join } = require("node:path");
const { text } = require("node:stream/consumers");
const { pipeline } = require("node:stream/promises");
const { promisify } = require("node:util");
const { memoryFS, overlay, readText, toTree } = require("everyfs");
const { mockFs, withMockFs } = require("everyfs/mock");
const { osFS } = require("everyfs/os");
const AdmZip = require("adm-zip");
const chokidar = require("chokidar");
const fse = require("fs-extra");
const globby = require("globby");
const { lilconfig } = require("lilconfig");
const pino = require("pino");
const { rimraf, rimrafSync } = require("rimraf");
const tar = require("tar");
const tinyglobby = require("tinyglobby");
const tmp = require("tmp");
const writeFileAtomic = require("write-file-atomic");

const FILES = { "config.json": '{"port":80}', "src/a.ts": "a", "src/deep/b.ts": "b é" };
const fixture = memoryFS(FILES);
const here = process.cwd();

/** By JSON, since Jest's realms have different prototypes. */
const same = (actual, expected) =>
  assert.deepStrictEqual(...[actual, expected].map((x) => JSON.parse(JSON.stringify(x))));
const once = (emitter, event) => new Promise((resolve, reject) => emitter.once(event, resolve).once("error", reject));

const CASES = {
  async "node:fs, in every form"(disk) {
    fs.writeFileSync("sync.txt", fs.readFileSync("src/a.ts"));
    await promisify(fs.writeFile)("callback.txt", "c");
    await promises.writeFile("promise.txt", "p");
    await pipeline(fs.createReadStream("src/deep/b.ts"), fs.createWriteStream("stream.txt"));
    const handle = await promises.open("handle.txt", "w");
    fs.writeSync(handle.fd, "h");
    await handle.close();
    const made = { "sync.txt": "a", "callback.txt": "c", "promise.txt": "p", "stream.txt": "b é", "handle.txt": "h" };
    same(await toTree(disk), { ...FILES, ...made });
    assert.ok(fs.statSync("src") instanceof fs.Stats);
    assert.ok(!fs.existsSync("suite.cjs"));
  },

  async "the temporary and home directories, and the null device"(disk) {
    const dir = fs.mkdtempSync(join(tmpdir(), "work-"));
    fs.writeFileSync(join(dir, "draft"), "d");
    fs.renameSync(join(dir, "draft"), "final");
    fs.writeFileSync(join(homedir(), ".toolrc"), "");
    fs.writeFileSync(devNull, "lost");
    assert.equal(await readText(disk, "final"), "d");
    assert.equal(fs.readFileSync(devNull, "utf8"), "");
  },

  "process.chdir"() {
    process.chdir("src/deep");
    // Bun's path.resolve does not ask process.cwd.
    if (!process.versions.bun) assert.equal(require("node:path").resolve("b.ts"), join(here, "src/deep/b.ts"));
    assert.equal(process.cwd(), join(here, "src/deep"));
    same(globby.sync("*"), ["b.ts"]);
  },

  async "fs-extra"(disk) {
    await fse.copy("src", "copy");
    await fse.move("copy/deep", "moved/deep");
    fse.outputJsonSync("out/port.json", (await fse.readJson("config.json")).port);
    await fse.emptyDir("src");
    await fse.appendFile("copy/a.ts", "+");
    assert.equal(await text(fse.createReadStream("moved/deep/b.ts")), "b é");
    const rest = { "copy/a.ts": "a+", "moved/deep/b.ts": "b é", "out/port.json": "80\n", src: {} };
    same(await toTree(disk), { "config.json": FILES["config.json"], ...rest });
  },

  async "globby and tinyglobby"() {
    // On any disk, globby's async form needs a global that jsdom lacks.
    const find = globalThis.setImmediate ? globby : globby.sync;
    for (const found of [await find("**/*.ts"), await tinyglobby.glob("**/*.ts"), tinyglobby.globSync("**/*.ts")])
      same(found.sort(), ["src/a.ts", "src/deep/b.ts"]);
  },

  async tar(disk) {
    await tar.create({ file: "src.tgz", gzip: true }, ["src"]);
    for (const sync of [false, true]) {
      fs.mkdirSync(`${sync}`);
      await tar.extract({ file: "src.tgz", cwd: `${sync}`, sync, strict: true });
      assert.equal(await readText(disk, `${sync}/src/deep/b.ts`), "b é");
    }
  },

  async pino(disk) {
    for (const sync of [true, false]) {
      const destination = pino.destination({ dest: `logs/${sync}.log`, mkdir: true, sync });
      pino({ base: null, timestamp: false }, destination).info("hi");
      destination.end();
      await once(destination, "close");
      assert.equal(await readText(disk, `logs/${sync}.log`), '{"level":30,"msg":"hi"}\n');
    }
  },

  async rimraf(disk) {
    rimrafSync("src/deep");
    await rimraf("src");
    same(Object.keys(await toTree(disk)), ["config.json"]);
  },

  async "write-file-atomic and tmp"(disk) {
    await writeFileAtomic("config.json", "{}");
    writeFileAtomic.sync("src/a.ts", "new");
    same(await toTree(disk), { ...FILES, "config.json": "{}", "src/a.ts": "new" });
    const { name, removeCallback } = tmp.fileSync();
    assert.ok(fs.existsSync(name));
    removeCallback();
  },

  async "adm-zip"(disk) {
    const zip = new AdmZip();
    zip.addLocalFolder("src");
    zip.extractAllTo("unzipped");
    assert.equal(await readText(disk, "unzipped/deep/b.ts"), "b é");
  },

  async chokidar() {
    const watcher = chokidar.watch("src", { ignoreInitial: true });
    await once(watcher, "ready");
    fs.writeFileSync("src/deep/c.ts", "");
    assert.equal(await once(watcher, "add"), join("src/deep/c.ts"));
    // It finds the removal in two ways, and only the one that wins on a disk gives a relative path.
    fs.rmSync("src/a.ts");
    await once(watcher, "unlink");
    fs.rmSync("src/deep", { recursive: true });
    assert.equal(await once(watcher, "unlinkDir"), join("src/deep"));
    await watcher.close();
  },

  async lilconfig() {
    fs.writeFileSync(".toolrc.json", '{"a":1}');
    same((await lilconfig("tool").search("src/deep")).config, { a: 1 });
  },

  async "osFS is the way past"() {
    assert.equal(await readText(osFS("."), "real.txt"), "real\n");
    assert.throws(() => fs.readFileSync("real.txt"), { code: "ENOENT" });
  },

  "a real module loads"() {
    assert.equal(require("./lazy.cjs").double(2), 4);
  },
};

module.exports = function define(test) {
  for (const [name, work] of Object.entries(CASES)) {
    test(`mockFs: ${name}`, async () => {
      const disk = mockFs(fixture.fork());
      try {
        await work(disk.fs);
      } finally {
        disk.restore();
      }
      assert.equal(process.cwd(), here);
      assert.equal(fs.readFileSync("real.txt", "utf8"), "real\n");
    });
  }

  test("withMockFs: all of them at once", async () => {
    await Promise.all(Object.values(CASES).map((work) => withMockFs(fixture.fork(), work)));
    assert.equal(process.cwd(), here);
  });

  test("a dry run", async () => {
    const dryRun = overlay(osFS(here));
    await withMockFs(dryRun, () => fse.move("real.txt", "out/real.txt"), { at: here });
    same(
      (await dryRun.changes()).map(({ path, kind }) => `${kind} ${path}`),
      ["added out", "added out/real.txt", "removed real.txt"],
    );
  });
};
