// A mode is written only if it is real.
import {
  copyFile,
  copyTree,
  embeddedFS,
  fileFromBytes,
  fsFromFiles,
  memoryFS,
  mount,
  move,
  overlay,
  walk,
} from "everyfs";
import { fsFromStore } from "everyfs/adapter";
import { mirror } from "everyfs/mirror";
import { writeZip, zipFS } from "everyfs/zip";
import { describe, expect, test } from "vitest";
import { bytes, collector, filledFrom, openOnly, statingNothing } from "../../support/index.js";

/** Enough files for the way that small ones take in a long copy. */
const MANY = Array.from({ length: 40 }, (_, n) => `new/${n}`);
const TREE = Object.fromEntries(["bin/run", "bin/same", "bin/locked", ...MANY].map((path) => [path, path]));
const entry = (mode, more) => ({ ".": { mode, ...more } });
const storeOf = () => filledFrom(memoryFS(TREE), fsFromStore(new Map()));

/** Takes the modes from the entries that `isFromWindows`, by saying that they were packed there. */
async function zipOf(source, isFromWindows) {
  const output = collector();
  await writeZip(source, ".", output);
  const zip = Buffer.from(output.bytes());
  for (let at = zip.indexOf("PK\x01\x02"); at >= 0; at = zip.indexOf("PK\x01\x02", at + 1))
    if (isFromWindows(zip.toString("latin1", at + 46, at + 46 + zip.readUInt16LE(at + 28)))) zip[at + 5] = 0;
  return zipFS(zip);
}

const privateTarget = () =>
  memoryFS(
    {
      bin: entry(0o750),
      "bin/run": entry(0o700, { contents: "old" }),
      "bin/same": entry(0o640, { contents: "bin/same", mtimeMs: 5000 }),
      "bin/locked": entry(0o400, { contents: "old" }),
    },
    { umask: 0o077 },
  );

async function modesOf(fs) {
  const modes = {};
  for await (const { path } of walk(fs)) modes[path] = (await fs.stat(path)).mode;
  return modes;
}

describe.each(
  Object.entries({
    "a store": storeOf,
    "a store behind a plain object": () => statingNothing(storeOf()),
    "a mounted store": () =>
      mount({
        "/": storeOf(),
        "/new": filledFrom(memoryFS(Object.fromEntries(MANY.map((_, n) => [n, ""]))), fsFromStore(new Map())),
      }),
    "an overlay of a store": () => overlay(storeOf()),
    "a zip from Windows": () => zipOf(memoryFS(TREE), () => true),
    "files from functions": () =>
      fsFromFiles(Object.fromEntries(Object.keys(TREE).map((path) => [path, () => fileFromBytes(path)]))),
    "assets with no modes": () =>
      embeddedFS({
        version: 1,
        entries: Object.keys(TREE).map((path) => ({ path, size: path.length, data: btoa(path) })),
      }),
  }),
)("from %s", (_, make) => {
  test.each([copyTree, mirror])("$name changes no mode, and what is new follows the umask", async (copy) => {
    const target = privateTarget();
    const before = await modesOf(target);
    await copy(await make(), ".", target, ".");
    expect(await modesOf(target)).toEqual({
      ...before,
      new: 0o700,
      ...Object.fromEntries(MANY.map((path) => [path, 0o600])),
    });
    const shared = memoryFS({}, { umask: 0o002 });
    await copy(await make(), ".", shared, ".");
    expect(await modesOf(shared)).toMatchObject({ bin: 0o775, "bin/run": 0o664, "new/39": 0o664 });
  });

  test("so does copyFile", async () => {
    const target = privateTarget();
    for (const to of ["bin/run", "added"]) await copyFile(await make(), "bin/run", target, to);
    expect(await modesOf(target)).toMatchObject({ "bin/run": 0o700, added: 0o600 });
  });
});

test("a move from a store changes no mode, and what is new follows the umask", async () => {
  const [store, target] = [storeOf(), privateTarget()];
  for (const path of ["bin/run", "new"]) await move(store, path, target, path);
  expect(await modesOf(target)).toMatchObject({ "bin/run": 0o700, new: 0o700, "new/0": 0o600 });
});

test.each([copyTree, mirror])("$name writes each mode that is real, even the usual one", async (copy) => {
  const source = memoryFS(TREE);
  const edited = overlay(storeOf());
  await edited.chmod("bin/run", 0o755);
  await edited.writeFile("added", bytes(""));
  const expectations = [
    [openOnly(source), { bin: 0o755, "bin/run": 0o644, "new/0": 0o644 }],
    [
      await zipOf(source, (name) => name === "bin/run"),
      { bin: 0o755, "bin/run": 0o700, "bin/same": 0o644, "new/0": 0o644 },
    ],
    [edited, { bin: 0o750, "bin/run": 0o755, added: 0o644 }],
  ];
  for (const [from, modes] of expectations) {
    const target = privateTarget();
    await copy(from, ".", target, ".");
    expect(await modesOf(target)).toMatchObject(modes);
  }
});
