// What depends on the order of loading, or on Node's own loader, runs in a process of its own, on the built package.
import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import module from "node:module";
import { expect, test } from "vitest";
import { folder, ROOT, run } from "../support/index.js";

/** Runs the file named `main`, and checks that it left the folder alone. */
async function outputOf(files, ...flags) {
  const cwd = folder(files);
  mkdirSync(`${cwd}/node_modules`, { recursive: true });
  symlinkSync(ROOT, `${cwd}/node_modules/everyfs`, "junction");
  for (const name of ["fs-extra", "graceful-fs", "fast-glob"])
    symlinkSync(`${ROOT}node_modules/${name}`, `${cwd}/node_modules/${name}`, "junction");
  const before = readdirSync(cwd);
  const { stdout, stderr } = await run(process.execPath, [...flags, before.find((name) => name.startsWith("main"))], {
    cwd,
  });
  expect(readdirSync(cwd)).toEqual(before);
  return stdout.trim() || stderr;
}

test("fs-extra, graceful-fs and fast-glob are reached even though they loaded first", async () => {
  const main = `
    import fse from "fs-extra";
    import { outputFile } from "fs-extra/esm";
    import graceful from "graceful-fs";
    import glob from "fast-glob";
    import { mockFs } from "everyfs/mock";
    const disk = mockFs({ a: "1" });
    await outputFile("d/b", "2");
    await fse.copy("a", "c");
    await fse.writeFile("e", await fse.realpath.native("a"));
    fse.writeJsonSync("f", 1);
    await new Promise((done) => graceful.createWriteStream("g").end("x", done));
    await new Promise((done) => graceful.appendFile("h", "x", done));
    const found = await glob("**");
    disk.restore();
    console.log(found.sort().join(), await fse.pathExists("main.mjs"));`;
  expect(await outputOf({ "main.mjs": main })).toBe("a,c,d/b,e,f,g,h true");
});

test("so are their copies of the functions that Node loads lazily", async () => {
  const main = `const fse = require("fs-extra");
    require("everyfs/mock").mockFs({ "d/a": "1" });
    fse.opendir("d").then((dir) => console.log(dir.readSync().name));`;
  expect(await outputOf({ "main.cjs": main })).toBe("a");
});

const USE = 'const { mockFs } = require("everyfs/mock"); mockFs(); holder("out", "x"); console.log("mocked");';

test.each([
  'const { writeFileSync } = require("fs");\nmodule.exports = (...args) => writeFileSync(...args);',
  'const fs = require("node:fs");\nconst {\n  readFile,\n  writeFile: write,\n} = fs.promises;\nmodule.exports = write;',
  'const fs = require("fs");\nconst write = require("util").promisify(fs.writeFile);\nmodule.exports = write;',
  'const { promises: fs } = require("fs");\nconst { writeFile } = fs;\nmodule.exports = writeFile;',
  'const io = { ...require("fs") };\nmodule.exports = (...args) => io.writeFileSync(...args);',
  'const { writeFile } = require("fs-extra");\nmodule.exports = writeFile;',
  'module.exports = require("fs").writeFileSync;',
  'var fs = require("fs"),\n  write = fs.writeFileSync;\nmodule.exports = (a, b) => write(a, b);',
  'var fs = require("fs")\n  , f = function () { return /[{"]/ }, { writeFileSync } = fs\nmodule.exports = writeFileSync',
  '  let write;\n  try {\n    write = require("fs")\n      .writeFileSync;\n  } catch {}\n  module.exports = write;',
  'const fs = require("fs");\nconst io = {\n  write: fs.writeFileSync,\n};\nmodule.exports = (a, b) => io.write(a, b);',
])("a module that holds its own copy is refused, and the set-up cures it (%#)", async (holder) => {
  const files = { "node_modules/holder/index.js": holder, "main.cjs": `const holder = require("holder");\n${USE}` };
  expect(await outputOf(files)).toMatch(/holder.index\.js copied fs\.writeFile.*--import everyfs\/mock.*setupFiles/);
  expect(await outputOf(files, "--import", "everyfs/mock")).toBe("mocked");
});

test("a module that looks its functions up at each call, or copies them afterwards, is not refused", async () => {
  const late =
    'const fs = require("fs");\nconst { readFileSync } = fs;\nmodule.exports = (a, b) => fs.writeFileSync(a, b);';
  const main = `const holder = require("./late.cjs");\n${USE}\nconst { mkdirSync } = require("fs");\nmkdirSync("d");`;
  expect(await outputOf({ "late.cjs": `${late} // ${"A".repeat(1e6)}`, "main.cjs": main })).toBe("mocked");
});

test.each([
  "/*\nconst { writeFileSync } = fs;\n*/",
  "const text = `\nconst write = fs.writeFileSync;\n`; // const write = fs.writeFileSync;",
  "function late(write = fs.writeFileSync) {\nconst { rmSync } = fs;\n}",
  'const has = typeof fs.rm === "function";\nif (fs.rmSync) exports.can = true;',
  'const late = (path) =>\n  require("util").promisify(fs.rm)(path);',
  "const api = {\n  write: fs.writeFileSync,\n};\nexports.api = api;\nexports.remove = fs.rmSync;",
])("a module that only seems to hold a copy is not refused (%#)", async (code) => {
  const files = {
    "late.cjs": `const fs = require("fs");\n${code}\nexports.holder = (a, b) => (exports.api?.write ?? fs.writeFileSync)(a, b);`,
    "main.cjs": `const { holder } = require("./late.cjs");\n${USE}`,
  };
  expect(await outputOf(files)).toBe("mocked");
});

test("the ESM and CommonJS builds share one set of dispatchers, and osFS of either is real", async () => {
  const main = `
    import fs from "node:fs";
    import { createRequire } from "node:module";
    import { mockFs } from "everyfs/mock";
    const load = (name) => createRequire(import.meta.url)(${JSON.stringify(ROOT)} + "dist/cjs/" + name);
    const first = fs.openSync;
    mockFs({ f: "outer" });
    const outer = fs.openSync("f");
    const inner = load("mock.js").mockFs({ f: "inner" });
    const texts = [fs.openSync("f"), outer].map((fd) => fs.readFileSync(fd, "utf8"));
    inner.restore();
    console.log(first === fs.openSync, ...texts, fs.readFileSync("f", "utf8"), load("os.js").osFS(".").sync.stat("main.mjs").type);`;
  expect(await outputOf({ "main.mjs": main })).toBe("true inner outer outer file");
});

test("graceful-fs, loaded in a fake directory, forgets it; and the standard streams stay real", async () => {
  const main = `
    const start = process.cwd();
    const disk = require("everyfs/mock").mockFs({ d: {} });
    process.chdir("d");
    require("graceful-fs");
    require("fs").writeSync(1, "moved " + (process.cwd() !== start));
    disk.restore();
    console.log(", back", process.cwd() === start);`;
  expect(await outputOf({ "main.cjs": main })).toBe("moved true, back true");
});

test("real modules load under a mock, with a package's own data, and their code sees the fake", async () => {
  const files = {
    "node_modules/words/index.js": `const fs = require("fs"); fs.writeFileSync("made", ""); module.exports = fs.readFileSync(__dirname + "/list.txt", "utf8");`,
    "node_modules/words/list.txt": "data",
    "reader.mjs": 'import fs from "node:fs"; export default fs.readdirSync(".").join();',
    "main.cjs": `require("everyfs/mock").mockFs({ "package.json": "{}" });
      const words = require("words");
      import("./reader.mjs").then((reader) => console.log(words, reader.default));`,
  };
  expect(await outputOf(files)).toBe("data made,package.json");
  const faked =
    'require("everyfs/mock").mockFs({ "node_modules/words/list.txt": "fake" }); console.log(require("words"));';
  expect(await outputOf({ ...files, "main.cjs": faked })).toBe("fake");
});

const SPY = `const fs = require("fs");
  const spied = [];
  for (const [holder, name] of [[fs, "readFileSync"], [fs, "realpathSync"], [fs.promises, "readFile"]]) {
    const original = holder[name];
    holder[name] = Object.assign(function spy(...args) {
      spied.push(name);
      fs.appendFileSync("spy.log", name);
      return original(...args);
    }, original);
  }`;

test("real modules load through a spy, whose own writes and whose caller's reads stay in the fake", async () => {
  const files = {
    "lazy.cjs": 'module.exports = require("./data.json") + require("fs").existsSync(__dirname + "/data.json");',
    "data.json": '"1"',
    "lazy.mjs": "export default 2",
    "main.cjs": `require("everyfs/mock").mockFs();
      ${SPY}
      const first = require("./lazy.cjs");
      import("./lazy.mjs").then((second) => {
        try { fs.readFileSync(require.resolve("./lazy.cjs")); } catch (error) {
          console.log(first, second.default, error.code, spied.length > 1, fs.readdirSync(".").join());
        }
      });`,
  };
  expect(await outputOf(files)).toBe("1false 2 ENOENT true spy.log");
});

test("a module's own file is real while it loads, but not to the one that made the mock", async () => {
  const files = {
    "own.cjs": 'const look = () => require("fs").existsSync(__filename); module.exports = [look(), look];',
    "own.mjs": 'import fs from "node:fs"; export default fs.readFileSync(new URL(import.meta.url)).length > 0;',
    "a.words": "real",
    "main.cjs": `require("everyfs/mock").mockFs({ "a.words": "real", suffix: "-fake" });
      const fs = require("fs");
      require.extensions[".words"] = (module, file) => {
        module.exports = fs.readFileSync(file, "utf8") + fs.readFileSync(__dirname + "/suffix", "utf8");
      };
      const [early, look] = require("./own.cjs");
      const seen = [early, look(), fs.existsSync(__filename), require("./a.words")];
      import("./own.mjs").then((own) => console.log(...seen, own.default));`,
    suffix: "-real",
  };
  expect(await outputOf(files)).toBe("true false false real-fake true");
});

test("a transformer of any name works on the real disk, and the packages that it loads do not", async () => {
  const files = {
    "node_modules/shout/index.js": `const fs = require("fs");
      require.extensions[".loud"] = (module, file) => {
        fs.writeFileSync(__dirname + "/cache", "");
        const suffix = fs.readFileSync("shout.conf", "utf8");
        module._compile(fs.readFileSync(file, "utf8").replace("word", "WORD" + suffix), file);
      };`,
    "node_modules/writer/index.loud": '#!/bin/node\nrequire("fs").writeFileSync("made", ""); module.exports = "word";',
    "node_modules/writer/esm.mjs": '\n\nimport fs from "node:fs";\nfs.writeFileSync("also", "");',
    "shout.conf": "!",
    "main.cjs": `const disk = require("everyfs/mock").mockFs({ "shout.conf": "?" });
      const fs = require("fs");
      require("shout");
      const word = require("writer/index.loud");
      import("writer/esm.mjs").then(() => {
        const names = fs.readdirSync(".").join();
        disk.restore();
        console.log(word, names, fs.existsSync("node_modules/shout/cache"));
      });`,
  };
  expect(await outputOf(files)).toBe("WORD! also,made,shout.conf true");
});

test("tsx compiles a module under a mock", async () => {
  const files = {
    "lazy.ts": "export const n: number = 1;",
    "main.cjs": `require("everyfs/mock").mockFs({ "package.json": "not JSON", "tsconfig.json": "not JSON" });
      console.log(require("./lazy").n, require("fs").readdirSync(".").join());`,
  };
  expect(await outputOf(files, "--require", `${ROOT}node_modules/tsx/dist/cjs/index.cjs`)).toBe(
    "1 package.json,tsconfig.json",
  );
});

test.skipIf(!module.registerHooks)(
  "modules in the fake are found, afresh for each mock, and are gone after",
  async () => {
    const main = `
    import { createRequire } from "node:module";
    import { withMockFs } from "everyfs/mock";
    const require = createRequire(import.meta.url);
    const tree = (n) => ({
      "config.js": "module.exports = require('./parts') + require('plugin/extra');",
      "parts/index.json": String(n),
      "node_modules/plugin": {
        "package.json": '{ "name": "plugin", "exports": { ".": { "import": "./esm.js" }, "./extra": "./x.cjs" } }',
        "esm.js": "export default " + n,
        "x.cjs": "module.exports = " + n,
      },
      "my config.mjs": "import a from 'plugin'; import b from './config.js'; import c from './real.cjs'; export default a + b + c;",
      "named.cjs": "exports.n = require('./parts')",
      "sync.mjs": "export default " + n,
      "both.cjs": "module.exports = " + n,
    });
    const load = (n) => withMockFs(tree(n), async () => {
      await null;
      const imported = await import("./my%20config.mjs?fresh");
      if ((await import("./named.cjs")).n !== n) throw new Error("no named export");
      return [require("./config"), imported.default, require("./both.cjs"), require("./sync.mjs").default].join();
    });
    const found = [...await Promise.all([load(1), load(2)]), await load(3)];
    const gone = await import("./my%20config.mjs").catch((error) => error.code);
    try { require("./config"); } catch (error) { console.log(...found, require("./both.cjs"), gone, error.code); }`;
    const files = {
      "main.mjs": main,
      "real.cjs": "module.exports = require.cache && 100",
      "both.cjs": 'module.exports = "real"',
    };
    expect(await outputOf(files)).toBe("2,103,1,1 4,106,2,2 6,109,3,3 real ERR_MODULE_NOT_FOUND MODULE_NOT_FOUND");
  },
);

test("loading real modules neither uses up a fault nor shows among the calls", async () => {
  const files = {
    "node_modules/words/index.js": 'module.exports = require("fs").readFileSync(__dirname + "/list.txt", "utf8");',
    "node_modules/words/list.txt": "data",
    "main.mjs": `
      import fs from "node:fs";
      import { createRequire } from "node:module";
      import { memoryFS } from "everyfs";
      import { withMockFs } from "everyfs/mock";
      import { withFaults } from "everyfs/testing";
      for (const at of [".", "/"]) {
        const faulty = withFaults(memoryFS(), [{ code: "EIO", times: 1 }]);
        await withMockFs(faulty, async () => {
          const words = (await import("words")).default;
          try { createRequire(import.meta.url)("./missing"); } catch {}
          const before = faulty.calls.length;
          try { fs.statSync(at + "/a"); } catch (error) { console.log(words, before, error.code); }
        }, { at });
      }`,
  };
  expect(await outputOf(files)).toBe("data 0 EIO\ndata 0 EIO");
});
