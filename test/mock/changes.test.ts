import fs from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { diff, memoryFS, overlay, readOnly, sub } from "everyfs";
import { mockFs } from "everyfs/mock";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { seededRandom } from "../../src/testing/random.js";
import { codeOf, link } from "../support/index.js";

const { promises } = fs;
const here = process.cwd();
const listed = async (disk) => (await disk.changes()).map(({ path, kind }) => `${kind} ${path}`);

beforeEach(() => {
  vi.stubEnv("TMPDIR", "/scratch");
  vi.stubEnv("HOME", "/home/me");
});

test("changes anywhere are listed, during the mock and after it", async () => {
  const disk = mockFs({
    same: "1",
    edited: "2",
    "gone/f": "3",
    "/etc/conf": "4",
    secret: { ".": { contents: "5", mode: 0 } },
  });
  expect(await disk.changes()).toEqual([]);
  fs.writeFileSync("same", "1");
  fs.appendFileSync("edited", "!");
  fs.rmSync("gone", { recursive: true });
  for (const path of ["/etc/conf", join(tmpdir(), "t"), join(homedir(), ".rc"), "/dev/x", "/dev/null", "../beside"])
    fs.writeFileSync(path, "x");
  const expected = [
    ...[
      "added /dev/x",
      "changed /etc/conf",
      "added /home/me/.rc",
      "added /scratch/t",
      `added ${join(here, "../beside")}`,
    ],
    ...["changed edited", "removed gone", "removed gone/f"],
  ];
  expect((await listed(disk)).sort()).toEqual(expected.sort());
  disk.restore();
  expect((await listed(disk)).sort()).toEqual(expected);
});

test("the place of the FS can itself be removed, replaced and made again", async () => {
  using disk = mockFs({ a: "1" }, { at: "/srv/app" });
  fs.renameSync("/srv/app", "/srv/old");
  const moved = ["added /srv/old", "added /srv/old/a", "removed a"];
  expect(await listed(disk)).toEqual(["removed .", ...moved]);
  fs.writeFileSync("/srv/app", "");
  expect(await listed(disk)).toEqual(["changed .", ...moved]);
  fs.rmSync("/srv/app");
  fs.renameSync("/srv/old", "/srv/app");
  expect(await listed(disk)).toEqual([]);
});

const BLOCKING = {
  memory: (tree) => memoryFS(tree),
  withFaults: (tree) => withFaults(memoryFS(tree)),
  overlay: (tree) => overlay(readOnly(memoryFS(tree))),
  sub: (tree) => sub(memoryFS({ top: tree }), "top"),
};

describe.each(Object.entries(BLOCKING))("%s", (_, make) => {
  test("what add puts in is no change, but what the code does to it is", async () => {
    using disk = mockFs(make({ a: "1", b: "2" }));
    fs.mkdirSync("made");
    fs.writeFileSync("a", "code");
    disk.add({ a: "test", "made/x": "3", "new/deep/y": "4", "new/z": "5", "/etc/x": "6" });
    expect(await listed(disk)).toEqual(["added made"]);
    fs.writeFileSync("a", "1");
    fs.rmSync("new/z");
    expect(await listed(disk)).toEqual(["changed a", "added made", "removed new/z"]);
  });

  test("at /, the usual directories count as having been there", async () => {
    using disk = mockFs(make({}), { at: "/" });
    fs.writeFileSync(join(homedir(), ".rc"), "");
    fs.rmdirSync(tmpdir());
    expect(await listed(disk)).toEqual(["added home/me/.rc", "removed scratch"]);
  });
});

test.each(Object.entries({ ...BLOCKING, waiting: (tree) => ({ ...memoryFS(tree), sync: undefined }) }))(
  "after random calls on %s, the changes are those that diff finds",
  async (_, make) => {
    const tree = { a: "1", "b/a": "2", "b/b/c": "1", c: link("b") };
    let count = 0;
    for (let seed = 1; seed <= 40; seed++) {
      const random = seededRandom(seed);
      const pick = (items) => items[Math.floor(random() * items.length)];
      const path = () => Array.from({ length: pick([1, 1, 2, 2, 3]) }, () => pick(["a", "b", "c"])).join("/");
      const calls = [
        () => promises.writeFile(path(), pick(["1", "2"])),
        () => promises.appendFile(path(), pick(["", "3"])),
        () => promises.mkdir(path(), { recursive: true }),
        () => promises.rm(path(), { recursive: true }),
        () => promises.rename(path(), path()),
        () => promises.copyFile(path(), path()),
        () => promises.symlink(pick(["a", "b"]), path()),
      ];
      using disk = mockFs(make(tree));
      for (let step = 0; step < 12; step++) await pick(calls)().catch(() => {});
      const expected = await diff(memoryFS(tree), disk.fs);
      expect(await disk.changes(), `seed ${seed}`).toEqual(expected);
      count += expected.length;
    }
    expect(count).toBeGreaterThan(100);
  },
);

test.each([
  ["blocks", (tree) => memoryFS(tree)],
  ["cannot block", (tree) => ({ ...memoryFS(tree), sync: undefined })],
])("keeping track of an FS that %s uses up no rule, and shows in no call", async (_, make) => {
  const rules = [{ op: "read" }, { op: "write", path: "b", code: "ENOSPC" }];
  using disk = mockFs(withFaults(make({ a: "1", b: "2" }), rules));
  await promises.writeFile("a", "3");
  expect(await codeOf(promises.appendFile("b", "3"))).toBe("ENOSPC");
  const { length } = disk.fs.calls;
  expect([await listed(disk), disk.fs.unfiredRules(), disk.fs.calls.length]).toEqual([
    ["changed a"],
    [rules[0]],
    length,
  ]);
});

test("a large file is compared by its size and times", async () => {
  const large = new Uint8Array(17 * 2 ** 20);
  using disk = mockFs(withFaults(memoryFS({ opened: large, written: large })));
  fs.closeSync(fs.openSync("opened", "r+"));
  fs.writeFileSync("written", "x", { flag: "r+" });
  expect(await listed(disk)).toEqual(["changed written"]);
});

test("a dry run over the whole disk lists what it would do", async () => {
  using disk = mockFs(overlay(osFS()), { at: "/" });
  fs.renameSync("LICENSE", "COPYING");
  expect(await listed(disk)).toEqual([`added ${here.slice(1)}/COPYING`, `removed ${here.slice(1)}/LICENSE`]);
});
