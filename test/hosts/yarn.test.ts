import { mkdirSync, writeFileSync } from "node:fs";
import { copyTree, memoryFS } from "everyfs";
import { osFS } from "everyfs/os";
import { beforeAll, describe, expect, inject, test } from "vitest";
import { top } from "../package/installed.js";
import { npm } from "../package/npm.js";
import { folder, succeeds } from "../support/index.js";
import { addPrograms, NODES, RUNTIMES } from "./support.js";

const YARN = `${RUNTIMES}/@yarnpkg/cli-dist/bin/yarn.js`;
const PUBLIC = {
  "index.html": "home",
  "css/a.css": "a",
  "css/deep/large": "0123456789".repeat(200_000),
  // Enough for a long job to go round the public methods.
  ...Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`many/${at % 6}/${at}`, `${at}`])),
};
const cwd = `${top}/yarn`;
const env = {
  ...process.env,
  YARN_ENABLE_TELEMETRY: "0",
  YARN_ENABLE_IMMUTABLE_INSTALLS: "0",
  YARN_GLOBAL_FOLDER: `${top}/yarn-global`,
};

beforeAll(async () => {
  const manifest = '{ "name": "assets", "version": "1.0.0" }';
  const assets = { "package.json": manifest, "index.cjs": 'module.exports = "loaded";', public: PUBLIC };
  await copyTree(memoryFS(assets), ".", osFS(top), "assets");
  mkdirSync(cwd);
  const dependencies = { everyfs: `file:${inject("packed").tarball}`, assets: "file:../assets" };
  for (const [name, json] of Object.entries({ package: { type: "module", dependencies }, public: PUBLIC }))
    writeFileSync(`${cwd}/${name}.json`, JSON.stringify(json));
  env.YARN_NPM_REGISTRY_SERVER = (await npm(["config", "get", "registry"], { cwd })).trim();
  await succeeds(process.execPath, [YARN, "install"], { cwd: addPrograms(cwd), env });
});

describe.each(NODES)("under Yarn's Plug'n'Play on Node %s", (_, node) => {
  const yarnNode = (...args) => succeeds(node, [YARN, "node", ...args], { cwd, env });

  test("a real folder takes everyday work", async () => expect(await yarnNode("everyday.mjs", folder())).toBe(""));
  test("a folder in a zipped package is whole and confined", () => yarnNode("zipped.mjs", "public.json", folder()));
  test("the mock loads, and packages load under it", () => yarnNode("mocked.mjs"));
});
