// Runs the suite in project/ under each runner and each Node, on the built package, and watches the real disk.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import {
  cpSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

const at = (path) => fileURLToPath(new URL(path, import.meta.url));
const MODULES = at("node_modules");
const nodeOf = (major) => execFileSync("bash", [at("../../scripts/node.sh"), major], { encoding: "utf8" }).trim();

rmSync(`${MODULES}/everyfs`, { recursive: true, force: true });
for (const name of ["package.json", "dist"])
  cpSync(at(`../../${name}`), `${MODULES}/everyfs/${name}`, { recursive: true });

const jest = (environment) => (scratch) => [
  `${MODULES}/jest/bin/jest.js`,
  ...[`--env=${environment}`, "--runInBand", "--ci=false", `--cacheDirectory=${scratch}/cache`],
  ...["--coverage", "--coverageReporters=json", `--coverageDirectory=${scratch}`],
];
const vitest = (pool) => (scratch) => [
  `${MODULES}/vitest/vitest.mjs`,
  ...["run", `--pool=${pool}`, "--update", "--no-cache"],
  ...["--coverage", "--coverage.reporter=json", `--coverage.reportsDirectory=${scratch}`],
];
const RUNNERS = {
  Vitest: vitest("forks"),
  "Vitest in threads": vitest("threads"),
  Jest: jest("node"),
  "Jest with jsdom": jest("jsdom"),
  Mocha: () => [
    `${MODULES}/mocha/bin/mocha.js`,
    "--node-option",
    "import=everyfs/mock",
    "--timeout",
    "30s",
    "mocha.test.cjs",
  ],
  "node:test": () => ["--import", "everyfs/mock", "--test", "node.test.mjs"],
};

/** Every path below `top`, with the time of each file. */
function survey(top, directory = ".") {
  return readdirSync(`${top}/${directory}`).flatMap((name) => {
    const path = `${directory}/${name}`;
    const stats = lstatSync(`${top}/${path}`);
    return stats.isDirectory() ? [path, ...survey(top, path)] : `${path} ${stats.ctimeMs}`;
  });
}

function check(t, program, argumentsFor, snapshot) {
  const top = realpathSync(mkdtempSync(`${tmpdir()}/everyfs-runners-`));
  t.after(() => rmSync(top, { recursive: true, force: true }));
  const [watched, scratch] = [`${top}/watched`, `${top}/scratch`];
  const cwd = `${watched}/project`;
  cpSync(at("project"), cwd, { recursive: true });
  symlinkSync(MODULES, `${cwd}/node_modules`);
  for (const name of ["home", "tmp"]) mkdirSync(`${watched}/${name}`);
  const before = survey(watched);

  const { NODE_TEST_CONTEXT, ...inherited } = process.env;
  const env = {
    ...inherited,
    HOME: `${watched}/home`,
    TMPDIR: `${watched}/tmp`,
    NODE_DISABLE_COMPILE_CACHE: "1",
    BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0",
  };
  const { status, stdout, stderr } = spawnSync(program, argumentsFor(scratch), {
    cwd,
    env,
    encoding: "utf8",
    timeout: 300_000,
  });
  assert.equal(status, 0, stdout + stderr);

  if (snapshot) {
    assert.match(readFileSync(`${cwd}/__snapshots__/${snapshot}.snap`, "utf8"), /written under a mock/);
    rmSync(`${cwd}/__snapshots__`, { recursive: true });
    assert.match(readFileSync(`${scratch}/coverage-final.json`, "utf8"), /later\.\w+"/);
  }
  assert.deepEqual(survey(watched), before);
  return stdout + stderr;
}

for (const major of ["20", "24", "26"]) {
  for (const [runner, argumentsFor] of Object.entries(RUNNERS)) {
    const snapshot = { Vitest: "vitest.test.ts", Jest: "jest.test.cjs" }[runner.split(" ")[0]];
    test(`${runner} on Node ${major}`, (t) => check(t, nodeOf(major), argumentsFor, snapshot));
  }
}

test("bun test", (t) =>
  check(t, at("../runtimes/node_modules/.bin/bun"), () => ["test", "--preload", "everyfs/mock", "./bun.test.mjs"]));

const sandboxedJest = (flags, transform) => (setUp) => {
  const config = {
    testRegex: "sandbox.test.mjs$",
    watchman: false,
    cacheDirectory: setUp.cache,
    setupFiles: setUp.files,
  };
  return [...flags, `${MODULES}/jest/bin/jest.js`, "--config", JSON.stringify({ ...config, transform })];
};
const BABEL = ["babel-jest", { plugins: ["@babel/plugin-transform-modules-commonjs"] }];

/** These copy node:fs for an import. Without the set-up the mock is refused, and with it they are reached. */
const SANDBOXES = {
  "Jest's ES modules": sandboxedJest(["--experimental-vm-modules"], {}),
  "Jest with Babel": sandboxedJest([], { "\\.mjs$": BABEL }),
  "Vitest's vmForks": (setUp) => [
    ...[`${MODULES}/vitest/vitest.mjs`, "run", "--pool=vmForks", "--no-cache", "--config=sandbox.config.mjs"],
    `--mode=${setUp.files.length > 0 ? "set-up" : "bare"}`,
  ],
};
for (const [sandbox, argumentsFor] of Object.entries(SANDBOXES)) {
  for (const files of [[], ["everyfs/mock"]]) {
    test(`${sandbox}, ${files.length > 0 ? "with" : "without"} the set-up`, (t) => {
      const output = check(t, nodeOf("24"), (cache) => argumentsFor({ cache, files }));
      assert.match(output, files.length > 0 ? /outcome: named,promised/ : /outcome: .*--import everyfs/);
    });
  }
}
