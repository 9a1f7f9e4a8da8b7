// Downloads an HTTP response into any FS, in constant memory: npx tsx examples/download.ts
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { copy, create, fileFromStream, limitReader, memoryFS, type OpenFileFS, readText } from "everyfs";

async function download(url: string, fs: OpenFileFS, path: string): Promise<number> {
  const response = await fetch(url);
  if (!response.ok || !response.body) throw new Error(`${url}: status ${response.status}`);
  await using body = fileFromStream(response.body);
  body.setDeadline(Date.now() + 30_000);
  const file = await create(fs, path);
  try {
    return await copy(limitReader(body, 100_000_000), file);
  } finally {
    await file.close();
  }
}

const server = createServer((_request, response) => response.end("hello from loopback"));
await once(server.listen(0, "127.0.0.1"), "listening");
const fs = memoryFS();
const size = await download(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`, fs, "hello.txt");
console.log(`${size} bytes: ${await readText(fs, "hello.txt")}`);
server.close();
