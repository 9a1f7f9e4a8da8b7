import { deepStrictEqual, ok } from "node:assert";
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { embed } from "everyfs/embed";
import { osFS } from "everyfs/os";
import { nodeHandler } from "everyfs/serve";
import send from "send";
import sirv from "sirv";
import { inTurn, type Rows, scratch, show, verdict } from "./measure.js";

const PAGE = Buffer.alloc(10_000, "everyfs ");
const BROWSER = { "accept-encoding": "gzip, deflate, br, zstd" };

interface Load {
  /** Asked for in turn. Each holds `bytes`. */
  paths: string[];
  bytes: Buffer;
  /** The first and last byte to ask for. */
  range?: [number, number];
  revalidates?: boolean;
}

function folderFor({ paths, bytes }: Load): string {
  const dir = scratch();
  for (const path of paths) {
    mkdirSync(dirname(dir + path), { recursive: true });
    writeFileSync(dir + path, bytes);
  }
  return dir;
}

/** A script for wrk, which otherwise asks for one path only. */
function scriptFor(paths: string[]): string {
  const script = `${scratch()}/paths.lua`;
  writeFileSync(
    script,
    `paths = { ${paths.map((path) => `"${path}"`).join()} }
    at = 0
    request = function() at = at % #paths + 1; return wrk.format(nil, paths[at]) end`,
  );
  return script;
}

/** Starts a server on loopback, checks what it sends, and returns a function that measures it with wrk. */
async function underLoad(listener: RequestListener, load: Load): Promise<() => Promise<number>> {
  const { paths, bytes, range, revalidates } = load;
  const server = createServer(listener).unref();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${paths[0]}`;
  const headers: Record<string, string> = { ...BROWSER };
  if (range) headers.range = `bytes=${range.join("-")}`;
  if (revalidates) {
    headers["if-none-match"] = (await fetch(url, { method: "HEAD", headers })).headers.get("etag") ?? "";
    // Without one, fetch adds no-cache, which send obeys.
    headers["cache-control"] = "max-age=0";
  }
  const response = await fetch(url, { headers });
  deepStrictEqual(
    [response.status, Buffer.from(await response.arrayBuffer())],
    revalidates ? [304, Buffer.of()] : range ? [206, bytes.subarray(range[0], range[1] + 1)] : [200, bytes],
  );
  const flags = Object.entries(headers).flatMap(([name, value]) => ["-H", `${name}: ${value}`]);
  if (paths.length > 1) flags.push("-s", scriptFor(paths));
  const measure = async (): Promise<number> => {
    const { stdout } = await promisify(execFile)("wrk", ["-t1", "-c32", "-d1s", ...flags, url]);
    ok(!/Non-2xx|Socket errors/.test(stdout), stdout);
    return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
  };
  // Once to warm up.
  await measure();
  return measure;
}

/** Beside sirv in its production mode, which reads the folder once and never looks at it again. */
async function fromDisk(title: string, load: Load, target: number): Promise<void> {
  const dir = folderFor(load);
  const rates = await inTurn(
    {
      nodeHandler: await underLoad(nodeHandler(osFS(dir)), load),
      sirv: await underLoad(sirv(dir, { etag: true, gzip: true, brotli: true }), load),
      send: await underLoad(
        (request, response) => send(request, request.url ?? "", { root: dir }).pipe(response),
        load,
      ),
    },
    5,
  );
  show(`Serve ${title} from disk, by wrk on loopback`, "requests/s", rates);
  verdict("times sirv", rates.nodeHandler / rates.sirv, "at least", target);
}

const ONE_PAGE: Load = { paths: ["/page.txt"], bytes: PAGE };
const MANY_PAGES: Load = {
  paths: Array.from({ length: 1000 }, (_, at) => `/assets/${at % 20}/${at}.txt`),
  bytes: PAGE,
};
const film = (): Load => ({ paths: ["/film.mp4"], bytes: randomBytes(5_000_000) });

export const rows: Rows = {
  async "serve-embedded"() {
    const dir = folderFor(ONE_PAGE);
    await embed(dir, "build/bench-assets.mjs");
    const assets = (await import(pathToFileURL("build/bench-assets.mjs").href)).default;
    const rates = await inTurn(
      {
        nodeHandler: await underLoad(nodeHandler(assets), ONE_PAGE),
        sirv: await underLoad(sirv(dir, { etag: true }), ONE_PAGE),
        "bare node:http (floor)": await underLoad((_request, response) => response.end(PAGE), ONE_PAGE),
      },
      5,
    );
    show("Serve an embedded 10 KB file, by wrk on loopback", "requests/s", rates);
    verdict("times sirv", rates.nodeHandler / rates.sirv, "at least", 3);
  },
  "serve-disk-small": () => fromDisk("a 10 KB file", ONE_PAGE, 1.5),
  "serve-disk-many": () => fromDisk("1,000 files of 10 KB in turn", MANY_PAGES, 1.5),
  "serve-disk-304": () => fromDisk("a 304", { ...ONE_PAGE, revalidates: true }, 1),
  "serve-disk-range": () => fromDisk("64 KiB of a 5 MB file", { ...film(), range: [1 << 20, (17 << 16) - 1] }, 1),
  "serve-disk-large": () => fromDisk("a 5 MB file", film(), 1),
};
