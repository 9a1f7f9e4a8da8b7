import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { ROOT, succeeds } from "../support/index.js";
import { cleanCopy, npm, pack, projectWith } from "./installed.js";

const MANIFEST = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
const ENTRIES = Object.keys(MANIFEST.exports)
  .filter((name) => name !== "./package.json")
  .map((name) => `everyfs${name.slice(1)}`);
const PATTERNS = ["braces", "glob-parent", "micromatch"];
const DEPENDENCIES = {
  "everyfs/glob": PATTERNS,
  "everyfs/embed": PATTERNS,
  "everyfs/serve": ["mime-db"],
  "everyfs/s3": ["mime-db"],
  "everyfs/mock": ["resolve.exports"],
};
let tarball = "";
let project = "";

beforeAll(async () => {
  tarball = await pack();
  project = await projectWith("from-tarball", tarball);
}, 300_000);

const node = (cwd, script, ...flags) => succeeds(process.execPath, [...flags, "-e", script], { cwd });

async function worksIn(cwd) {
  const use = (load) => `(async () => {
    const entries = {};
    for (const name of ${JSON.stringify(ENTRIES)}) entries[name.split("/").pop()] = await ${load}(name);
    const { everyfs: core, os, node, glob, testing, zip } = entries;
    const fs = core.memoryFS({ "d/f": "text" });
    const file = await core.create(fs, "d.zip");
    await zip.writeZip(fs, "d", file);
    await testing.checkFS(fs);
    const error = await core.readText(os.osFS("."), "missing").catch((error) => error);
    console.log(await glob.glob(await zip.zipFS(file), "*"), node.toNodeFs(fs).readFileSync("/d/f", "utf8"), error instanceof core.PathError);
  })()`;
  // The last is how Jest, and Node before 20.19, load it.
  for (const [load, ...flags] of [["import"], ["require"], ["require", "--no-experimental-require-module"]]) {
    expect(await node(cwd, use(load), ...flags)).toBe("[ 'f' ] text true\n");
  }
  expect(await npm(["exec", "--no", "--", "everyfs", "--help"], { cwd })).toContain("Usage");
}

test("it works from the tarball, as ESM and as CommonJS", () => worksIn(project));

test("it works from a git URL", { timeout: 600_000 }, async () => {
  const cwd = await cleanCopy("repository");
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  for (const args of [
    ["init", "-q"],
    ["add", "-A"],
    [...author, "commit", "-qm", "all"],
  ])
    await succeeds("git", args, { cwd });
  await worksIn(await projectWith("from-git", `git+${pathToFileURL(cwd)}`));
});

test("import and require share one copy", async () => {
  const script =
    'import("everyfs").then(({ PathError }) => console.log(String(PathError === require("everyfs").PathError)))';
  expect(await node(project, script)).toBe("true\n");
});

test("an entry point loads no other's dependencies", async () => {
  const loadedBy = (name) =>
    node(
      project,
      `require("${name}"); console.log(Object.keys(require.cache).join())`,
      "--no-experimental-require-module",
    );
  for (const name of ENTRIES) {
    const loaded = await loadedBy(name);
    const direct = Object.keys(MANIFEST.dependencies).filter((each) =>
      loaded.replaceAll("\\", "/").includes(`/node_modules/${each}/`),
    );
    expect([name, direct]).toEqual([name, DEPENDENCIES[name] ?? []]);
  }
});

test("without the AWS SDK, s3FS says what to install", async () => {
  const script =
    'require("everyfs/s3").s3FS({ client: { send() {} }, bucket: "b" }).stat("f").catch((error) => console.log(error.message))';
  expect(await node(project, script)).toContain("npm install @aws-sdk/client-s3");
});

test("publint and attw find nothing", async () => {
  expect(await npm(["exec", "--no", "--", "publint", "--strict", tarball])).toContain("All good");
  await npm(["exec", "--no", "--", "attw", tarball]);
});
