import {
  appendFile,
  copyFile,
  copyTree,
  fileFromBytes,
  memoryFS,
  mkdirAll,
  move,
  readFile,
  readOnly,
  readText,
  readTextSync,
  removeAll,
  tempDir,
  tempFile,
  toTree,
  truncate,
  writeFile,
  writeFileAtomic,
  writeFileSync,
  writeJson,
} from "everyfs";
import { toNodeFs } from "everyfs/node";
import { checkFS, everyFailure, withFaults } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { all, barelyWritable, bytes, codeOf, FULL, failureOf, link, openOnly, tick } from "../support/index.js";

describe("withFaults", () => {
  test.each(Object.entries(FULL))("on %s a rule fires whichever way the call is made", async (_, make) => {
    const fs = withFaults(make({ src: "x", "d/f": "" }), [
      { op: "write", path: "log.txt", code: "ENOSPC", after: 2 },
      { op: "remove", path: /^d\/f$/, code: "EBUSY" },
    ]);
    const node = toNodeFs(fs, { cwd: "/" });
    await writeFile(fs, "other", "x");
    await writeFile(fs, "./log.txt", "1");
    await appendFile(fs, "/log.txt", "2");
    const ways = [
      () => writeFile(fs, "log.txt", "x"),
      () => writeFileSync(fs, "log.txt", "x"),
      () => fs.writeFile("log.txt", bytes("x")),
      () => copyFile(fs, "src", "log.txt"),
      () => node.appendFileSync("log.txt", "x"),
      () => node.promises.writeFile("log.txt", "x"),
    ];
    for (const way of ways) expect(await codeOf(way)).toBe("ENOSPC");
    expect((await failureOf(ways[0])).message).toBe("write log.txt: no space left on device");
    expect((await failureOf(ways[4])).message).toBe("ENOSPC: no space left on device, write");
    expect(await codeOf(removeAll(fs, "d"))).toBe("EBUSY");
    expect(fs.openFiles()).toEqual([]);
  });

  test("it shortens reads, fails writes partway, and delays", async () => {
    const rules = [
      { op: "read", bytes: 2 },
      { op: "write", bytes: 3, code: "ENOSPC" },
      { op: "mkdir", delayMs: 30 },
    ];
    const fs = withFaults(memoryFS({ f: "abcde" }), rules);
    expect(readTextSync(fs, "f")).toBe("abcde");
    expect(fs.calls.filter(({ op }) => op === "read")).toHaveLength(4);
    expect(await failureOf(writeFile(fs, "g", "abcde"))).toMatchObject({ code: "ENOSPC", written: 3 });
    const making = fs.mkdir("d");
    await tick();
    expect(await toTree(fs)).toEqual({ f: "abcde", g: "abc" });
    await making;
    expect(await toTree(fs)).toHaveProperty("d");
  });

  test("it reports calls, unfired rules and open files", async () => {
    const unused = { op: "rename" };
    const fs = withFaults(memoryFS({ f: "" }), [unused, { op: "mkdir", times: 1 }]);
    await fs.open("f");
    await failureOf(fs.mkdir("d"));
    await fs.mkdir("d");
    expect(fs.calls).toEqual([
      { op: "open", path: "f" },
      { op: "mkdir", path: "d", code: "EIO" },
      { op: "mkdir", path: "d" },
    ]);
    expect([fs.unfiredRules(), fs.openFiles()]).toEqual([[unused], ["f"]]);
  });

  test("it keeps the abilities of what it wraps", async () => {
    expect(Object.keys(withFaults(openOnly(memoryFS())))).toEqual(["open", "calls", "unfiredRules", "openFiles"]);
    expect(await codeOf(withFaults(readOnly(memoryFS())).mkdir("d"))).toBe("EROFS");
  });

  test.each([{ op: "writeFile" }, { afer: 1 }, { code: "full" }, { op: "read", bytes: 0 }, { after: -1 }])(
    "%j is refused, since it could never do as meant",
    async (rule) => {
      expect(await codeOf(() => withFaults(memoryFS(), [rule]))).toBe("EINVAL");
    },
  );
});

describe("everyFailure on our own helpers", () => {
  const TREE = { "src/a": "a", "src/d/b": "b", "src/l": link("a"), old: "old" };
  const SOURCE = { a: "a", "d/b": "b", l: link("a") };
  const other = (fs) => ({ ...fs });
  const oldOrNew = (tree) => expect(["old", "new", '"new"\n']).toContain(tree.old);
  const isLitter = (path) => path.includes("tmp-");

  test.each([
    ["writeFile", (fs) => writeFile(fs, "new", "x")],
    ["appendFile", (fs) => appendFile(fs, "old", "x"), (tree) => expect(tree.old).toMatch(/^old/)],
    ["truncate", (fs) => truncate(fs, "old", 1)],
    ["mkdirAll", (fs) => mkdirAll(fs, "x/y/z")],
    ["readFile", (fs) => readFile(fs, "old", { maxBytes: 9 })],
    ["removeAll", (fs) => removeAll(fs, "src"), oldOrNew],
    ["copyFile", (fs) => copyFile(fs, "old", "new"), oldOrNew],
    ["copyTree", (fs) => copyTree(fs, "src", fs, "new"), oldOrNew],
    ["writeFileAtomic", (fs) => writeFileAtomic(fs, "old", "new"), oldOrNew],
    ["writeJson", (fs) => writeJson(fs, "old", "new"), oldOrNew],
    [
      "move",
      (fs) => move(fs, "src", other(fs), "new"),
      async (tree, fs) => expect(await toTree(fs, tree["new/a"] ? "new" : "src")).toEqual(SOURCE),
    ],
  ])("%s reports every failure, leaks no file and loses no data", async (_, work, check) => {
    const failures = await all(everyFailure(memoryFS(TREE), work));
    expect(failures.length).toBeGreaterThan(2);
    for (const { call, outcome, fs, openFiles } of failures) {
      const tree = await toTree(fs);
      expect([call, outcome.reason?.code, openFiles, Object.keys(tree).filter(isLitter)]).toEqual([
        call,
        "EIO",
        [],
        [],
      ]);
      await check?.(tree, fs);
    }
  });

  test.each([tempFile, tempDir])("a temporary entry is removed unless its removal is what fails", async (make) => {
    const work = async (fs) => (await make(fs))[Symbol.asyncDispose]();
    for await (const { call, outcome, fs, openFiles } of everyFailure(memoryFS(), work)) {
      expect([outcome.status, openFiles, (await fs.readDir(".")).length]).toEqual([
        "rejected",
        [],
        call.op === "remove" ? 1 : 0,
      ]);
    }
  });

  test("it catches a leak and a swallowed error", async () => {
    const careless = async (fs) => {
      const file = await fs.openFile("f", "w");
      await file.write(bytes("x"));
      await file.close().catch(() => {});
    };
    const failures = await all(everyFailure(memoryFS(), careless, { code: "ENOSPC" }));
    expect(failures.map(({ call, outcome, openFiles }) => [call.op, outcome.status, openFiles])).toEqual([
      ["open", "rejected", []],
      ["write", "rejected", ["f"]],
      ["close", "fulfilled", []],
    ]);
  });
});

describe("checkFS", () => {
  const patchFile = (patch) => (fs) => ({
    open: (path) => fs.open(path).then((file) => ({ ...file, ...patch(file) })),
  });

  test.each([
    ["a file that reads after close", patchFile(() => ({ close: async () => {} })), "stat after close"],
    [
      "a wrong size",
      patchFile((file) => ({ stat: async () => ({ ...(await file.stat()), size: 1 }) })),
      "size: expected 5, got 1",
    ],
    ["an ignored limit", patchFile((file) => ({ readDir: () => file.readDir() })), "within the limit"],
    [
      "a readAt that moves",
      patchFile((file) => ({ readAt: async (into, at) => (await file.seek(at)) * 0 + (await file.read(into)) })),
      "must not move",
    ],
    [
      "errors without codes",
      (fs) => ({ open: (path) => fs.open(path).catch(() => Promise.reject(new Error("nope"))) }),
      "expected ENOENT",
    ],
    [
      "a leading slash that matters",
      (fs) => ({ open: (path) => fs.open(path.replace(/^\//, "/x/")) }),
      "a leading ./ or /",
    ],
    ["an empty listing", patchFile(() => ({ readDir: async () => [] })), "it is listed"],
    [
      "a shared readFile",
      (fs, kept = bytes("hello")) => ({ ...openOnly(fs), readFile: async () => kept }),
      "after the result was changed",
    ],
    [
      "a rename that clobbers",
      (fs) => ({ ...barelyWritable(fs), rename: (a, b) => removeAll(fs, b).then(() => fs.rename(a, b)) }),
      "loses nothing",
    ],
    [
      "an ignored x flag",
      (fs) => ({ ...barelyWritable(fs), openFile: (path, flags) => fs.openFile(path, flags.replace("x", "")) }),
      "wx: expected EEXIST",
    ],
    [
      "a recursive remove",
      (fs) => ({ ...barelyWritable(fs), remove: (path) => removeAll(fs, path) }),
      "expected ENOTEMPTY",
    ],
    ["a chmod that does nothing", (fs) => ({ ...barelyWritable(fs), chmod: async () => {} }), "chmod shows in stat"],
    [
      "a utimes that always follows a link",
      (fs) => ({ ...fs, sync: undefined, utimes: (path, atime, mtime) => fs.utimes(path, atime, mtime) }),
      "utimes that is not to follow",
    ],
    ["a sync view that waits", (fs) => ({ ...openOnly(fs), sync: openOnly(fs) }), "never return promises"],
    [
      "a sync view of other files",
      (fs) => ({ ...openOnly(fs), sync: { open: memoryFS().sync.open } }),
      "sync a: it is listed",
    ],
    ["a directory that is a file", () => ({ open: async () => fileFromBytes("") }), 'expected "directory"'],
  ])("it catches %s", async (_, spoil, said) => {
    const error = await failureOf(
      checkFS(spoil(memoryFS({ a: "hello", b: "hello", c: "hello" })), { expected: ["a"] }),
    );
    expect(error.message).toContain(said);
    expect(error.message.split("\n- ")).toHaveLength(error.errors.length + 1);
  });

  test("it leaves the FS as it was", async () => {
    const fs = memoryFS({ a: "hello" });
    await checkFS(fs);
    expect([await toTree(fs), await readText(fs, "a")]).toEqual([{ a: "hello" }, "hello"]);
  });
});
