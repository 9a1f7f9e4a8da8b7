// What Wine will not show, played on this system's disk by the rules of libuv's src/win/fs.c.
import nodeFs from "node:fs";
import { readText, removeAll, toTree, writeFile, writeFileAtomic } from "everyfs";
import { osFS } from "everyfs/os";
import { describe, expect, test } from "vitest";
import { nodeMethods } from "../../../adapters/os/methods.js";
import { blockingSystem, systemOf } from "../../../adapters/os/system.js";
import { windowsSystem } from "../../../adapters/os/windows/system.js";
import { defineFS } from "../../../src/define/define-fs.js";
import { codeOf, failureOf, folder, link } from "../../support/index.js";

const refuse = (code, syscall) => {
  throw Object.assign(new Error(code), { code, syscall });
};
const peek = (path, stat = nodeFs.lstatSync) => stat(path, { throwIfNoEntry: false });
const isReadOnly = (path) => peek(path) && !(peek(path).mode & 0o200);

const RULES = {
  rename(from, to) {
    if (peek(to, nodeFs.statSync)?.isDirectory() || isReadOnly(to)) refuse("EPERM");
    if (peek(to) && peek(from).isDirectory()) nodeFs.unlinkSync(to);
  },
  unlink: (path) => (peek(path)?.isDirectory() || isReadOnly(path)) && refuse("EPERM"),
  rmdir: (path) => (peek(path)?.isFile() ? refuse("ENOENT") : isReadOnly(path) && refuse("EPERM")),
  fsync: (fd) => nodeFs.fstatSync(fd).isDirectory() && refuse("EPERM"),
};

/** Each of `faults` sees a call first, and may refuse it or answer it. */
function windows(tree, faults = {}) {
  const top = folder(tree);
  const host = blockingSystem(nodeFs);
  const sleeps = [];
  const faulty = systemOf((name) => (...args) => {
    const answer = faults[name]?.(...args);
    if (answer) return answer;
    RULES[name]?.(...args);
    return host[name](...args);
  });
  const system = windowsSystem(faulty, async (ms) => void sleeps.push(ms));
  return {
    fs: defineFS(nodeMethods(system, system)),
    at: (path) => `${top}/${path}`,
    sleeps,
    tree: () => toTree(osFS(top)),
  };
}

function failing(times, code, syscall) {
  let left = times;
  return () => left-- > 0 && refuse(code, syscall);
}

describe.skipIf(process.platform === "win32")("on a disk that behaves as Windows does", () => {
  test.each(["EPERM", "EBUSY", "EACCES"])("a passing %s is waited out", async (code) => {
    const faults = Object.fromEntries(
      ["rename", "unlink", "rmdir", "mkdir", "open"].map((name) => [name, failing(3, code, name)]),
    );
    const { fs, at, tree, sleeps } = windows({ a: "old", "d/f": "" }, faults);
    await writeFileAtomic(fs, at("a"), "new");
    await removeAll(fs, at("d"));
    await fs.mkdir(at("e"));
    expect(await tree()).toEqual({ a: "new", e: {} });
    expect(sleeps.length).toBeGreaterThan(10);
  });

  test("a lasting hold fails within the bound, with its own code, and loses nothing", async () => {
    const files = { a: "a", b: { ".": { contents: "b", mode: 0o444 } }, "d/f": "f", e: {} };
    const { fs, at, tree, sleeps } = windows(files, {
      rename: failing(Infinity, "EBUSY"),
      unlink: failing(Infinity, "EPERM"),
    });
    expect(await codeOf(removeAll(fs, at("a")))).toBe("EPERM");
    expect(sleeps.reduce((sum, ms) => sum + ms)).toBe(2550);
    expect(await codeOf(fs.rename(at("a"), at("b")))).toBe("EBUSY");
    expect(await codeOf(fs.rename(at("d"), at("e")))).toBe("EBUSY");
    expect([await tree(), (await fs.stat(at("b"))).mode]).toEqual([{ ...files, b: "b" }, 0o444]);
  });

  test("a file that appears during the wait is not replaced by a directory", async () => {
    const rename = (_, to) => !peek(to) && (nodeFs.writeFileSync(to, "mine") ?? refuse("EBUSY"));
    const { fs, at, tree } = windows({ d: {} }, { rename });
    expect(await codeOf(fs.rename(at("d"), at("x")))).toBe("ENOTDIR");
    expect(await tree()).toEqual({ d: {}, x: "mine" });
  });

  test("a write that fails half way is not repeated", async () => {
    const { fs, at, sleeps } = windows({}, { writeFile: failing(1, "EBUSY", "write") });
    expect([await codeOf(writeFile(fs, at("log"), "x", { flags: "a" })), sleeps]).toEqual(["EBUSY", []]);
  });

  test("read-only files and directories go, without a wait", async () => {
    const { fs, at, tree, sleeps } = windows({ "d/a": "a", "d/e": {}, b: "b", c: "c" });
    for (const path of ["d/a", "d/e", "c"]) await fs.chmod(at(path), 0o555);
    await removeAll(fs, at("d"));
    await fs.rename(at("b"), at("c"));
    expect([await tree(), sleeps]).toEqual([{ c: "b" }, []]);
  });

  test.each([true, false])(
    "a directory waits for a removed file that is still open (in reach: %s)",
    async (isInReach) => {
      let tries = 0;
      const { fs, at, tree, sleeps } = windows(
        { "d/open": "", "full/f": "" },
        {
          unlink: (path) => path.endsWith("/open"),
          lstat: (path) => !isInReach && path.endsWith("/open") && refuse("EPERM"),
          rmdir: (path) => void (++tries === 4 && nodeFs.unlinkSync(`${path}/open`)),
        },
      );
      expect([await codeOf(fs.remove(at("full"))), sleeps]).toEqual(["ENOTEMPTY", []]);
      await fs.remove(at("d/open"));
      await fs.remove(at("d"));
      expect(await tree()).toEqual({ "full/f": "" });
    },
  );

  test("a hidden file is overwritten", async () => {
    const { fs, at } = windows(
      { f: "old text" },
      { writeFile: (_, __, { flag }) => flag === "w" && refuse("EPERM", "open") },
    );
    await writeFile(fs, at("f"), "new");
    expect(await readText(fs, at("f"))).toBe("new");
  });

  test("a link to a directory is replaced, and what it led to stays", async () => {
    const { fs, at, tree } = windows({ "d/f": "f", current: link("d"), next: "file" });
    await fs.rename(at("next"), at("current"));
    expect(await tree()).toEqual({ "d/f": "f", current: "file" });
  });

  test("a link gets the type of its target, and only a junction needs no right", async () => {
    const types = [];
    const withRight = windows({ "a/d": {}, "a/f": "" }, { symlink: (_, __, type) => void types.push(type) });
    for (const target of ["d", "f", "none"]) await withRight.fs.symlink(target, withRight.at(`a/to-${target}`));
    expect(types).toEqual(["dir", "file", "file"]);

    const { fs, at, tree } = windows(
      { d: {} },
      {
        symlink: (_, __, type) => type !== "junction" && refuse("EPERM"),
        stat: (path, options) => path === "C:/d" && nodeFs.statSync(at("d"), options),
      },
    );
    expect(await failureOf(fs.symlink("d", at("l")))).toMatchObject({
      code: "EPERM",
      reason: expect.stringContaining("Developer Mode"),
    });
    await fs.symlink("C:/d", at("l"));
    expect(await tree()).toEqual({ d: {}, l: link("C:/d") });
  });

  test("a file kept in the cloud is not listed as a link", async () => {
    const asLink = { name: "f", isFile: () => false, isDirectory: () => false, isSymbolicLink: () => true };
    const { fs, at } = windows({ f: "" }, { readdir: () => [asLink] });
    expect(await fs.readDir(at("."))).toEqual([{ name: "f", type: "file" }]);
  });

  test("a directory can be synced, and a file has one identity by path and by descriptor", async () => {
    const wide = (path, options) => {
      const stats = nodeFs.statSync(path, options);
      return Object.assign(stats, { dev: stats.dev + 2n ** 60n });
    };
    const { fs, at } = windows({ "d/f": "" }, { stat: wide });
    await using dir = await fs.openFile(at("d"), "r");
    await dir.fsync();
    expect(await dir.readDir()).toHaveLength(1);
  });
});
