// fsFromStore over a real redis-server on loopback, with the four lines that anyone would write.
import { spawn } from "node:child_process";
import { copyTree, memoryFS, move, readAll, readText, removeAll, toTree, writeFile } from "everyfs";
import { fsFromStore } from "everyfs/adapter";
import { checkFS } from "everyfs/testing";
import Redis from "ioredis";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { codeOf, freePort, text } from "../support/index.js";

let port: number;
let server: ReturnType<typeof spawn>;

beforeAll(async () => {
  port = await freePort();
  server = spawn("redis-server", ["--bind", "127.0.0.1", "--port", `${port}`, "--save", ""]);
  await new Promise((resolve, reject) => {
    server.on("error", reject).on("exit", (code) => reject(new Error(`redis-server ended with ${code}`)));
    server.stdout.on("data", (lines) => String(lines).includes("Ready to accept") && resolve());
  });
});
afterAll(() => server.kill());

/** Each has a connection of its own, as another process would. */
function connect() {
  const redis = new Redis(port, "127.0.0.1");
  onTestFinished(() => redis.disconnect());
  const fs = fsFromStore({
    get: (key) => redis.getBuffer(key),
    set: (key, bytes) => redis.set(key, bytes),
    delete: (key) => redis.del(key),
    keys: (prefix) => redis.keys(`${prefix}*`),
  });
  return { fs, redis };
}

beforeEach(async () => {
  const { redis } = connect();
  await redis.config("SET", "maxmemory", "0");
  await redis.flushall();
});

test("it passes checkFS, and stores a file as its own bytes", async () => {
  const { fs, redis } = connect();
  await checkFS(fs);
  await writeFile(fs, "f", "hi");
  expect([await readText(fs, "f"), await redis.get("f"), await redis.keys("*")]).toEqual(["hi", "hi", ["f"]]);
});

test("names that are patterns to Redis are listed, moved and removed", async () => {
  const { fs, redis } = connect();
  const tree = { "[id]/page": "1", "a\\b/[c]/f": "2", "*/?": "3", "[/x": "4" };
  await copyTree(memoryFS(tree), ".", fs, "from");
  await move(fs, "from", "to");
  expect(await toTree(fs, "to")).toEqual(tree);
  await removeAll(fs, "to");
  expect(await redis.keys("*")).toEqual([]);
});

test("a download is of one version, whatever another client saves", async () => {
  const [{ fs }, other] = [connect(), connect()];
  await writeFile(fs, "f", "old text");
  await using download = await fs.open("f");
  await download.read(new Uint8Array(4));
  await writeFile(other.fs, "f", "NEW TEXT");
  await using later = await fs.open("f");
  expect([text(await readAll(download)), text(await readAll(later))]).toEqual(["text", "NEW TEXT"]);
});

test("a full server is ENOSPC, costs a move nothing, and can be emptied", async () => {
  const { fs, redis } = connect();
  await redis.mset({ "d/e/1": "1", "d/2": "2" });
  await redis.config("SET", "maxmemory", "1");
  const source = memoryFS({ f: "text" });
  expect([await codeOf(move(source, "f", fs, "f")), await toTree(source)]).toEqual(["ENOSPC", { f: "text" }]);
  await removeAll(fs, "d");
  expect(await redis.keys("*")).toEqual([]);
});
