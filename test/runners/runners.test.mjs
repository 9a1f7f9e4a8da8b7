// Runs the suites in project/ and protected/ under each runner and each Node, on the built package, and watches the real disk.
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
import { dirname } from "node:path";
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
const mocha = (setUp) => [
  `${MODULES}/mocha/bin/mocha.js`,
  "--timeout",
  "30s",
  `--node-option=import=${setUp}`,
  "mocha.test.cjs",
];
const RUNNERS = {
  Vitest: { start: vitest("forks"), snapshot: "__snapshots__/vitest.test.ts.snap", covers: true },
  "Vitest in threads": { start: vitest("threads"), snapshot: "__snapshots__/vitest.test.ts.snap", covers: true },
  Jest: { start: jest("node"), snapshot: "__snapshots__/jest.test.cjs.snap", covers: true },
  "Jest with jsdom": { start: jest("jsdom"), snapshot: "__snapshots__/jest.test.cjs.snap", covers: true },
  Mocha: { start: (_, setUp) => mocha(setUp) },
  "Mocha under nyc": {
    start: (scratch, setUp) => [
      ...[`${MODULES}/nyc/bin/nyc.js`, "--reporter=json", `--report-dir=${scratch}`],
      ...[`--temp-dir=${scratch}/raw`, `--cache-dir=${scratch}/cache`, "node", ...mocha(setUp)],
    ],
    covers: true,
  },
  "node:test": { start: (_, setUp) => ["--import", setUp, "--test", "node.test.mjs"] },
  AVA: {
    start: () => [`${MODULES}/ava/entrypoints/cli.js`, "--timeout=5m", "ava.test.mjs"],
    // AVA 8 has left Node 20, and earlier ones cannot read their own snapshots on Node 26.
    leastNode: 24,
    update: "--update-snapshots",
    snapshot: "__snapshots__/ava.test.mjs.md",
  },
  tap: {
    start: (_, setUp) => [
      ...[`${MODULES}/tap/dist/esm/run.mjs`, `--node-arg=--import=${setUp}`, "--timeout=300"],
      ...["--allow-incomplete-coverage", "--coverage-report=json", "tap.test.mjs"],
    ],
    update: "--snapshot",
    snapshot: "tap-snapshots/tap.test.mjs.test.cjs",
    covers: true,
    keepsResultsIn: ".tap",
  },
};

/** Every path below `top`, with the time of each file. */
function survey(top, directory = ".") {
  return readdirSync(`${top}/${directory}`).flatMap((name) => {
    const path = `${directory}/${name}`;
    const stats = lstatSync(`${top}/${path}`);
    return stats.isDirectory() ? [path, ...survey(top, path)] : `${path} ${stats.ctimeMs}`;
  });
}

const MOCKED = { folder: "project", setUp: "everyfs/mock", status: 0 };
/** Its first test times out, and then tries to remove a real folder. */
const PROTECTED = { folder: "protected", setUp: "./setup.cjs", status: 1 };

/** With `update`, the runner writes its snapshot by that flag, and must then find it the same, and another not. */
function check(t, program, { start, update, snapshot, covers, keepsResultsIn }, suite = MOCKED) {
  const top = realpathSync(mkdtempSync(`${tmpdir()}/everyfs-runners-`));
  t.after(() => rmSync(top, { recursive: true, force: true }));
  const [watched, scratch] = [`${top}/watched`, `${top}/scratch`];
  const cwd = `${watched}/project`;
  cpSync(at(suite.folder), cwd, { recursive: true });
  symlinkSync(MODULES, `${cwd}/node_modules`);
  for (const name of ["home", "tmp"]) mkdirSync(`${watched}/${name}`);
  const before = survey(watched);

  const { NODE_TEST_CONTEXT, ...inherited } = process.env;
  const env = {
    ...inherited,
    HOME: `${watched}/home`,
    TMPDIR: `${watched}/tmp`,
    NODE_DISABLE_COMPILE_CACHE: "1",
    PATH: `${dirname(program)}:${process.env.PATH}`,
    DISABLE_V8_COMPILE_CACHE: "1",
    AVA_FORCE_CI: "not-ci",
    BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0",
  };
  const run = (expected, SNAPSHOT, ...flags) => {
    const options = { cwd, env: { ...env, SNAPSHOT }, encoding: "utf8", timeout: 300_000 };
    const { status, stdout, stderr } = spawnSync(program, [...start(scratch, suite.setUp), ...flags], options);
    assert.equal(status, expected, stdout + stderr);
    return stdout + stderr;
  };
  if (update) {
    run(suite.status, "written by the runner", update);
    assert.match(run(1, "something else"), /written by the runner/);
  }
  const output = run(suite.status, "written by the runner");

  if (snapshot) {
    assert.match(readFileSync(`${cwd}/${snapshot}`, "utf8"), /written by the runner/);
    rmSync(`${cwd}/${dirname(snapshot)}`, { recursive: true });
  }
  const reports = keepsResultsIn ? `${cwd}/${keepsResultsIn}/report` : scratch;
  if (covers) assert.match(readFileSync(`${reports}/coverage-final.json`, "utf8"), /later\.\w+"/);
  if (keepsResultsIn) rmSync(`${cwd}/${keepsResultsIn}`, { recursive: true });
  assert.deepEqual(survey(watched), before);
  return output;
}

function testBoth(title, program, runner) {
  test(title, (t) => check(t, program(), runner));
  test(`${title}, with protectDisk`, (t) => {
    const output = check(t, program(), runner, PROTECTED);
    assert.match(output, /late: EROFS: protectDisk .*project\/site/);
    assert.equal(output.match(/EROFS/g).length, 1, output);
  });
}

for (const major of ["20", "24", "26"]) {
  for (const [name, runner] of Object.entries(RUNNERS))
    if (!(major < runner.leastNode)) testBoth(`${name} on Node ${major}`, () => nodeOf(major), runner);
}

testBoth("bun test", () => at("../runtimes/node_modules/.bin/bun"), {
  start: (_, setUp) => ["test", "--preload", setUp, "./bun.test.mjs"],
});

const sandboxedJest = (flags, settings) => (setUp) => {
  const config = {
    testRegex: "sandbox.test.mjs$",
    watchman: false,
    cacheDirectory: setUp.cache,
    setupFiles: setUp.files,
  };
  return [...flags, `${MODULES}/jest/bin/jest.js`, "--config", JSON.stringify({ ...config, ...settings })];
};
const BABEL = ["babel-jest", { plugins: ["@babel/plugin-transform-modules-commonjs"] }];

/** These copy node:fs for an import. Without the set-up the mock is refused, and with it they are reached. */
const SANDBOXES = {
  "Jest's ES modules": sandboxedJest(["--experimental-vm-modules"], { transform: {} }),
  "Jest's ES modules, by an alias": sandboxedJest(["--experimental-vm-modules"], {
    transform: {},
    moduleNameMapper: { "^everyfs/mock$": `${MODULES}/everyfs/dist/cjs/mock.js` },
  }),
  "Jest with Babel": sandboxedJest([], { transform: { "\\.mjs$": BABEL } }),
  "Vitest's vmForks": (setUp) => [
    ...[`${MODULES}/vitest/vitest.mjs`, "run", "--pool=vmForks", "--no-cache", "--config=sandbox.config.mjs"],
    `--mode=${setUp.files.length > 0 ? "set-up" : "bare"}`,
  ],
};
for (const [sandbox, argumentsFor] of Object.entries(SANDBOXES)) {
  for (const files of [[], ["everyfs/mock"]]) {
    test(`${sandbox}, ${files.length > 0 ? "with" : "without"} the set-up`, (t) => {
      const output = check(t, nodeOf("24"), { start: (cache) => argumentsFor({ cache, files }) });
      assert.match(output, files.length > 0 ? /outcome: named,promised/ : /outcome: .*--import everyfs/);
    });
  }
}
