import { ok, strictEqual } from "node:assert";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { embed } from "everyfs/embed";
import { nodeHandler } from "everyfs/serve";
import sirv from "sirv";
import { inFreshProcess, inTurn, type Rows, scratch, show, verdict } from "./measure.js";

const PAGE = Buffer.alloc(10_000, "everyfs ");

/** Starts a server on loopback, checks what it sends, and returns a function that measures it with wrk. */
async function underLoad(listener: RequestListener): Promise<() => Promise<number>> {
  const server = createServer(listener).unref();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/page.txt`;
  strictEqual(await (await fetch(url)).text(), PAGE.toString());
  return async () => {
    const { stdout } = await promisify(execFile)("wrk", ["-t1", "-c32", "-d2s", url]);
    ok(!/Non-2xx|Socket errors/.test(stdout), stdout);
    return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
  };
}

export const rows: Rows = {
  async serve() {
    const dir = `${scratch()}/site`;
    mkdirSync(dir);
    writeFileSync(`${dir}/page.txt`, PAGE);
    await embed(dir, "build/bench/assets.mjs");
    const assets = (await import(pathToFileURL("build/bench/assets.mjs").href)).default;
    const rates = await inTurn(
      {
        nodeHandler: await underLoad(nodeHandler(assets)),
        sirv: await underLoad(sirv(dir, { etag: true })),
        "bare node:http (floor)": await underLoad((_request, response) => response.end(PAGE)),
      },
      5,
    );
    show("Serve an embedded 10 KB file, by wrk on loopback", "requests/s", rates);
    verdict("times sirv", rates.nodeHandler / rates.sirv, "at least", 3);
  },

  async import() {
    const timeToImport = (name: string, member: string) => (): number =>
      inFreshProcess(`
        const start = performance.now();
        const { ${member} } = await import("${name}");
        const elapsed = performance.now() - start;
        ${member}();
        console.log(elapsed);`);
    const ms = await inTurn(
      { everyfs: timeToImport("everyfs", "memoryFS"), memfs: timeToImport("memfs", "memfs") },
      21,
    );
    show("Import, in a fresh process", "ms", ms);
    verdict("share of memfs's time", ms.everyfs / ms.memfs, "at most", 1 / 3);
  },

  async bundle() {
    const stdin = { contents: 'export { memoryFS, readText, writeFile } from "everyfs";', resolveDir: "." };
    const { outputFiles } = await build({
      stdin,
      bundle: true,
      minify: true,
      format: "esm",
      tsconfigRaw: {},
      write: false,
    });
    const code = outputFiles[0]?.text ?? "";
    const { memoryFS, readText, writeFile } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
    const fs = memoryFS();
    await writeFile(fs, "f", "it works");
    strictEqual(await readText(fs, "f"), "it works");
    const sizes = { minified: code.length, gzipped: gzipSync(code, { level: 9 }).length };
    show("A browser bundle of memoryFS, readText and writeFile", "bytes", sizes);
    verdict("bytes, gzipped", sizes.gzipped, "at most", 10_000);
  },
};
