// When calls take effect, and how handles and streams end.
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { memoryFS } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { withFaults } from "everyfs/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { Descriptors } from "../../src/node/fs/descriptors.js";
import { nodeFsOver } from "../../src/node/fs/index.js";
import { POSIX_STYLE } from "../../src/node/fs/path-style.js";
import { all, codeOf, text, tsx } from "../support/index.js";
import { agreed, TREE, viaCallback } from "./agreed.js";

const inMemory = () => toNodeFs(memoryFS(TREE), { cwd: "/" });

test("an async call takes effect after the caller's synchronous code, in the order of the calls", async () => {
  const fs = inMemory();
  const pending = [
    fs.promises.mkdir("new"),
    viaCallback((done) => fs.writeFile("new/g", "1", done)),
    fs.promises.appendFile("new/g", "2"),
    fs.promises.rm("f"),
  ];
  expect([fs.existsSync("new"), fs.existsSync("f")]).toEqual([false, true]);
  await Promise.all(pending);
  expect([fs.readFileSync("new/g", "utf8"), fs.existsSync("f")]).toEqual(["12", false]);
});

test("a call goes by the working directory that it was made in", async () => {
  let cwd = "/one";
  const fs = nodeFsOver(memoryFS({ "one/f": "", "two/f": "" }), {
    cwd: () => cwd,
    style: POSIX_STYLE,
    descriptors: new Descriptors(),
  });
  const pending = [fs.promises.rm("f"), fs.promises.writeFile("g", ""), fs.promises.mkdir("p/q", { recursive: true })];
  cwd = "/two";
  await Promise.all(pending);
  expect([fs.readdirSync("/one"), fs.readdirSync("/two")]).toEqual([["g", "p"], ["f"]]);
});

test.each([
  ["at once", (abort) => abort()],
  ["in the next tick", process.nextTick],
  ["in the next turn", setImmediate],
])("an abort %s stops a call", async (_, later) => {
  const fs = inMemory();
  const stop = new AbortController();
  const { signal } = stop;
  const pending = [
    fs.promises.readFile("f", { signal }),
    fs.promises.writeFile("f", "new", { signal }),
    fs.promises.writeFile("g", ["new"], { signal }),
  ].map(codeOf);
  later(() => stop.abort());
  expect([await Promise.all(pending), fs.readFileSync("f", "utf8")]).toEqual([Array(3).fill("ABORT_ERR"), TREE.f]);
});

test("callbacks come under fake timers, and in the caller's async context", async () => {
  const fs = inMemory();
  vi.useFakeTimers({ toFake: ["setImmediate", "setTimeout", "queueMicrotask"] });
  onTestFinished(() => vi.useRealTimers());
  const storage = new AsyncLocalStorage();
  const seen = (name) =>
    storage.run(name, () => new Promise((resolve) => fs.stat("f", () => resolve(storage.getStore()))));
  expect(await Promise.all([seen("a"), seen("b")])).toEqual(["a", "b"]);
});

test("a failed read or write calls back with a count and its buffer", async () => {
  const buffer = Buffer.from("x");
  const results = await agreed(async (fs) => {
    const calls = ["read", "write"].map((name) => viaCallback((done) => fs[name](2 ** 31 - 2, buffer, 0, 1, 0, done)));
    return (await Promise.all(calls)).map(([error, ...rest]) => [error.code, ...rest]);
  });
  expect(results).toEqual(Array(2).fill(["EBADF", 0, buffer]));
});

test("closing a handle ends its streams without an error, after what was written", async () => {
  const heard = await agreed(async (fs, at) => {
    const [source, target] = [await fs.promises.open(at("f")), await fs.promises.open(at("g"), "w")];
    const streams = [source.createReadStream().resume(), target.createWriteStream()];
    streams[1].write("kept");
    const closed = streams.map((stream) => once(stream, "close"));
    await Promise.all([source.close(), target.close()]);
    return [await Promise.all(closed), source.fd, fs.readFileSync(at("g"), "utf8")];
  });
  expect(heard).toEqual([[[], []], -1, "kept"]);
});

test("a handle closes after the calls that were made on it, and leaks nothing", async () => {
  const memory = withFaults(memoryFS());
  const fs = toNodeFs(memory, { cwd: "/" });
  const handle = await fs.promises.open("f", "w");
  const stream = handle.createWriteStream({ autoClose: false }).end("a");
  await once(stream, "finish");
  await Promise.all([handle.writeFile(["b", "c"]), handle.close(), handle.close()]);
  expect([fs.readFileSync("f", "utf8"), memory.openFiles()]).toEqual(["abc", []]);
});

test("readableWebStream takes the reader's buffer, and closes the handle only if asked", async () => {
  const { promises: fs } = inMemory();
  const [kept, closed] = [await fs.open("f"), await fs.open("f")];
  const reader = kept.readableWebStream().getReader({ mode: "byob" });
  expect(text((await reader.read(new Uint8Array(4))).value)).toBe("0123");
  expect(await codeOf(() => kept.readableWebStream())).toBe("ERR_INVALID_STATE");
  expect([(await all(closed.readableWebStream({ autoClose: true }))).map(text), closed.fd]).toEqual([[TREE.f], -1]);
  expect((await kept.stat()).size).toBe(10);
  await kept.close();
  expect((await reader.read(new Uint8Array(4))).done).toBe(true);
});

test("a Dir refuses a blocking call while another waits, and entries closes it", async () => {
  const codes = await agreed(async (fs, at) => {
    const dir = fs.opendirSync(at("a"));
    const reading = dir.read();
    const during = codeOf(() => dir.readSync());
    return [await during, (await reading).name, await all(dir.entries()), await codeOf(() => dir.readSync())];
  });
  expect(codes).toEqual(["ERR_DIR_CONCURRENT_OPERATION", "x", [], "ERR_DIR_CLOSED"]);
});

test("descriptors 0, 1 and 2 are the process's own, and those of another module are not", async () => {
  const script = `
    const fs = require("./src/entries/node.ts").toNodeFs({ open: () => Promise.reject(new Error("not this")) });
    fs.writeSync(1, fs.readFileSync(0, "utf8").toUpperCase());
    fs.fstatSync(2);
    fs.write(1, "!", () => fs.createWriteStream("", { fd: 1, autoClose: false }).end("?"));`;
  expect(await tsx(["--eval", script], { input: "hi" })).toBe("HI!?");
  const [one, other] = [inMemory(), inMemory()];
  const [fd] = [one.openSync("f"), other.openSync("f")];
  expect(await codeOf(() => other.fstatSync(fd))).toBe("EBADF");
});
