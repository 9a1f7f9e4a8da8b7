// What Node has gained or changed since version 20. Run under several Nodes, these hold us to each.
import { once } from "node:events";
import realFs from "node:fs";
import { promisify } from "node:util";
import { memoryFS, toTree } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import { expect, test } from "vitest";
import { all, codeOf, folder, link, ROOT } from "../support/index.js";
import { agreed, NODE_MAJOR, TREE, viaCallback } from "./agreed.js";

/** What Node has and we do not, as the comment of `toNodeFs` lists it. */
const LEFT_OUT = {
  fs: ["lchmod", "lchmodSync"],
  FileHandle: ["getAsyncId"],
  Dir: ["processReadResult", "readSyncRecursive"],
  Stats: ["_checkModeProperty"],
};

/** The names that `value` has and its class gives it, without what it inherits from further up. */
const namesOf = (value) => [...Object.keys(value), ...Object.getOwnPropertyNames(Object.getPrototypeOf(value) ?? {})];

async function surfaceOf(fs, dir) {
  await using handle = await fs.promises.open(`${dir}/f`);
  const opened = fs.opendirSync(dir);
  const parts = {
    fs,
    promises: fs.promises,
    FileHandle: handle,
    Dir: opened,
    Dirent: opened.readSync(),
    Stats: fs.statSync(dir),
    StatFs: fs.statfsSync(dir),
  };
  opened.closeSync();
  return Object.entries(parts).map(([part, value]) => [part, namesOf(value)]);
}

test("the running Node exports nothing that we neither have nor list", async () => {
  const dir = folder(TREE);
  const ours = Object.fromEntries(await surfaceOf(toNodeFs(memoryFS({ [dir]: TREE })), dir));
  const missing = (await surfaceOf(realFs, dir)).flatMap(([part, names]) =>
    names
      .filter((name) => !ours[part].includes(name) && !LEFT_OUT[part]?.includes(name))
      .map((name) => `${part}.${name}`),
  );
  expect(missing).toEqual([]);
});

/** Options that Node's streams handle for us, and those of methods that need an experimental flag. */
const OPTIONS_LEFT_TO_NODE = /^(autoDestroy|decodeStrings|highWaterMark|windowsHandle|start|end|chunkSize|limit)$/;

test("the running Node's source reads no option that ours does not name", async () => {
  const theirs = Object.entries(process.binding("natives"))
    .filter(([name]) => /^(fs|internal\/fs\/.*)$/.test(name))
    .map(([, source]) => source)
    .join();
  const taken = Array.from(theirs.matchAll(/\{([^{}]*)\} = options\b/g), ([, names]) => names.split(","));
  const read = [...theirs.match(/(?<=\boptions\??\.)\w+/g), ...taken.flat().flatMap((part) => part.match(/\w+/) ?? [])];
  const ours = new Set(
    Object.values(await toTree(osFS(`${ROOT}src/node/fs`)))
      .join()
      .match(/\w+/g),
  );
  expect(read).toContain("withFileTypes");
  expect(read.filter((name) => !ours.has(name) && !OPTIONS_LEFT_TO_NODE.test(name))).toEqual([]);
});

test("results are instances of Node's own classes, and a Dirent is made as Node's is", async () => {
  const fs = toNodeFs(memoryFS(TREE), { cwd: "/" });
  const dir = fs.opendirSync("a");
  expect([
    fs.statSync("f") instanceof realFs.Stats,
    dir instanceof realFs.Dir,
    dir.readSync() instanceof realFs.Dirent,
    fs.createReadStream("f").destroy() instanceof realFs.ReadStream,
  ]).toEqual([true, true, true, true]);
  const made = ({ Dirent }) =>
    [1, 2, 3, 4, 5, 6, 7].map((type) => {
      const entry = new Dirent("n", type, "/p");
      const kinds = namesOf(entry).filter((name) => name.startsWith("is") && entry[name]());
      return [entry.name, entry.parentPath, kinds];
    });
  expect((await agreed(made))[0]).toEqual(["n", "/p", ["isFile"]]);
});

test("throwIfNoEntry reaches as far as in this Node", async () => {
  const options = { throwIfNoEntry: false };
  const answers = await agreed(async (fs, at) => {
    const forms = [fs.statSync, fs.lstatSync, fs.promises.stat, fs.promises.lstat];
    const asked = forms.flatMap((stat) => [at("no"), at("f/x"), ""].map(async (path) => stat(path, options)));
    const codes = (await Promise.allSettled(asked)).map(({ reason }) => reason?.code);
    const [error] = await viaCallback((done) => fs.stat(at("no"), options, done));
    return [...codes, error?.code];
  });
  expect(answers.slice(0, 2)).toEqual([undefined, NODE_MAJOR === 20 ? "ENOTDIR" : undefined]);
});

test("a signal stops the forms of stat that it does in this Node", async () => {
  const options = { signal: AbortSignal.abort() };
  const codes = await agreed(async (fs, at) => {
    await using handle = await fs.promises.open(at("f"));
    const forms = [promisify(fs.stat), promisify(fs.lstat), fs.promises.stat, fs.promises.lstat];
    const byPath = forms.map((stat) => stat(at("f"), options));
    const asked = await Promise.allSettled([...byPath, promisify(fs.fstat)(handle.fd, options), handle.stat(options)]);
    return asked.map(({ reason }) => reason?.code);
  });
  expect(codes.at(-1)).toBe(NODE_MAJOR >= 26 ? "ABORT_ERR" : undefined);
});

test.each(["cpSync", "cp"])("a second %s over a link answers as in this Node", async (name) => {
  const tree = { "from/file": "1", "from/link": link("file") };
  const twice = async (fs, at) => {
    const copy = async () => (fs.promises[name] ?? fs[name])(at("from"), at("to"), { recursive: true });
    await copy();
    return copy().catch(({ code }) => code);
  };
  const succeeds = NODE_MAJOR >= (name === "cp" ? 24 : 22);
  expect(await agreed(twice, undefined, tree)).toBe(succeeds ? undefined : "ERR_FS_CP_EINVAL");
});

test("a recursive listing with types enters links as in this Node", async () => {
  const options = { recursive: true, withFileTypes: true };
  const counts = await agreed(async (fs, at) => [
    fs.readdirSync(at("."), options).length,
    (await fs.promises.readdir(at("."), options)).length,
  ]);
  expect(counts[0]).toBe(NODE_MAJOR === 20 ? 5 : 6);
});

test("mkdtempDisposable removes its tree, wherever the working directory has gone", async () => {
  const memory = memoryFS({ tmp: {} });
  const fs = toNodeFs(memory, { cwd: "/tmp" });
  {
    using first = fs.mkdtempDisposableSync("a-");
    await using second = await fs.promises.mkdtempDisposable("b-");
    expect([first.path, second.path]).toEqual([expect.stringMatching(/^a-\w{6}$/), expect.stringMatching(/^b-\w{6}$/)]);
    for (const { path } of [first, second]) fs.writeFileSync(`${path}/file`, "");
    first.remove();
    expect(fs.readdirSync(".")).toEqual([second.path]);
  }
  expect(fs.readdirSync(".")).toEqual([]);
});

test.each(["rmSync", "rm"])("%s tries again as often as it is told", async (name) => {
  const remove = async (maxRetries) => {
    const fs = toNodeFs(withFaults(memoryFS(TREE), [{ op: "remove", code: "EBUSY", times: 2 }]), { cwd: "/" });
    await (fs.promises[name] ?? fs[name])("a", { recursive: true, maxRetries, retryDelay: 1 });
    return fs.existsSync("a");
  };
  expect([await codeOf(remove(1)), await remove(2)]).toEqual(["EBUSY", false]);
});

test("mkstemp gives a private open file", async () => {
  const fs = toNodeFs(memoryFS(), { cwd: "/" });
  const { path, fd } = fs.mkstempSync("a-");
  fs.writeSync(fd, "text");
  const { handle } = await fs.promises.mkstemp("b-");
  expect([fs.readFileSync(path, "utf8"), (await handle.stat()).mode]).toEqual(["text", 0o100600]);
});

test("readFile fills the caller's buffer, and refuses a file of over 2 GiB", async () => {
  const fs = toNodeFs(memoryFS(TREE), { cwd: "/" });
  const buffer = Buffer.alloc(12, "-");
  expect([String(fs.readFileSync("f", { buffer })), String(buffer)]).toEqual(["0123456789", "0123456789--"]);
  expect(await codeOf(fs.promises.readFile("f", { buffer: (size) => Buffer.alloc(size - 1) }))).toBe(
    "ERR_INVALID_ARG_VALUE",
  );
  fs.truncateSync("f", 2 ** 31);
  for (const file of ["f", fs.openSync("f")])
    expect(await codeOf(() => fs.readFileSync(file))).toBe("ERR_FS_FILE_TOO_LARGE");
});

test.runIf(realFs.Utf8Stream).each([true, false])("Utf8Stream writes to the FS, with sync: %s", async (sync) => {
  const memory = memoryFS();
  const log = new (toNodeFs(memory).Utf8Stream)({ dest: "/logs/out.log", mkdir: true, sync });
  log.write("one\n");
  log.end();
  await once(log, "close");
  expect(await toTree(memory)).toEqual({ "logs/out.log": "one\n" });
});

test("watch leaves out what it is told to ignore", async () => {
  const fs = toNodeFs(memoryFS({ "skip/deep": {}, keep: {} }), { cwd: "/" });
  const watcher = fs.watch(".", { recursive: true, ignore: ["*.log", /~$/, (name) => name === "skip"] });
  for (const name of ["keep/a.log", "b~", "skip/deep/c", "keep/d"]) fs.mkdirSync(name);
  expect(await once(watcher, "change")).toEqual(["rename", "keep/d"]);
  watcher.close();
  expect(await codeOf(() => fs.watch(".", { ignore: 5 }))).toBe("ERR_INVALID_ARG_TYPE");
  fs.watch("missing", { throwIfNoEntry: false }).close();
});

test("the promise form of watch bounds what waits for its loop", async () => {
  const fs = toNodeFs(memoryFS(), { cwd: "/" });
  const changes = fs.promises.watch(".", { maxQueue: 2, overflow: "error" });
  const first = changes.next();
  fs.mkdirSync("first");
  await first;
  for (const name of ["a", "b", "c"]) fs.mkdirSync(name);
  await new Promise((resolve) => setTimeout(() => setImmediate(resolve)));
  expect(await codeOf(all(changes))).toBe("ERR_FS_WATCH_QUEUE_OVERFLOW");
});
