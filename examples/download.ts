// Downloads an HTTP response into any storage, whole or not at all: npx tsx examples/download.ts
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { limitReader, memoryFS, type ReplaceFileFS, readText, type WritableFS, writeFileAtomic } from "everyfs";

/** If the server is too slow, sends too much or breaks off, a file that was at `path` stays as it was. */
async function download(url: string, fs: WritableFS | ReplaceFileFS, path: string): Promise<void> {
  const response = await fetch(url, { signal: AbortSignal.timeout(30_000) });
  if (!response.ok) throw new Error(`${url}: status ${response.status}`);
  await writeFileAtomic(fs, path, limitReader(response.body, 100_000_000), { parents: true });
}

const server = createServer((_request, response) => response.end("hello from loopback"));
await once(server.listen(0, "127.0.0.1"), "listening");
const fs = memoryFS();
await download(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`, fs, "downloads/hello.txt");
console.log(await readText(fs, "downloads/hello.txt"));
server.close();
