// Fills a handler's cache past its bound in the way that the argument names, and prints the MiB that stay in use.
import { mkdirSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { fileFromBytes } from "../../dist/esm/index.js";
import { osFS } from "../../dist/esm/os.js";
import { nodeHandler } from "../../dist/esm/serve.js";

const [way, dir] = process.argv.slice(2);
const nameOf = (at) => `a-name-that-is-long-enough-to-be-cut-out-${at}.txt`;
const everyPath = (size, info) => ({
  open: async (path) => fileFromBytes(new Uint8Array(size), { name: path, etag: "v1", ...info?.(path) }),
});

function disk(count) {
  mkdirSync(`${dir}/d`);
  for (let at = 0; at < count; at++) for (const end of ["", ".gz"]) writeFileSync(`${dir}/d/${nameOf(at)}${end}`, "x");
  return osFS(dir);
}

const WAYS = {
  queries: () => [4000, everyPath(8000), (at) => `${nameOf(at)}?${"q".repeat(15_000)}`],
  slashes: () => [4000, everyPath(8000), (at) => "/".repeat(15_000) + nameOf(at)],
  names: () => [8000, everyPath(1), (at) => `ж${"n".repeat(4000)}${at}`],
  headers: () => [
    8000,
    everyPath(1, (path) => ({ headers: { "x-amz-meta-a": JSON.stringify([path, "m".repeat(8000)]) } })),
    nameOf,
  ],
  tiny: () => [16_000, disk(4000), (at) => `d/${nameOf(at % 4000)}`],
};
const CODINGS = ["gzip", "gzip, br", "gzip, zstd", "gzip, deflate"];

const RESPONSE = { writeHead() {}, end() {}, on() {} };

async function inUse() {
  for (const _ of [1, 2, 3]) await setTimeout(30, globalThis.gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const [count, fs, pathOf] = WAYS[way]();
const newHandler = () => nodeHandler(fs, { fallthrough: true, onError: console.error });
async function fill(handle, count) {
  for (let at = 0; at < count; at++) {
    const headers = { "accept-encoding": way === "tiny" ? CODINGS[Math.floor(at / 4000)] : "" };
    await handle({ method: "HEAD", url: `/${pathOf(at)}`, headers }, RESPONSE);
  }
}
await fill(newHandler(), 10);
const before = await inUse();
globalThis.handle = newHandler();
await fill(globalThis.handle, count);
console.log(((await inUse()) - before) / 2 ** 20);
