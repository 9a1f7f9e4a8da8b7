// Runs checkFS and the handlers of the built package, under whichever runtime started it.

import assert from "node:assert";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { setTimeout } from "node:timers/promises";
import { memoryFS, tempDir, writeFile } from "../../dist/esm/index.js";
import { osFS } from "../../dist/esm/os.js";
import { fetchHandler, nodeHandler } from "../../dist/esm/serve.js";
import { checkFS } from "../../dist/esm/testing.js";

/** A file of many chunks and a small one, twice each, through both handlers. */
async function checkServing(fs) {
  const files = { large: randomBytes(9 << 20), small: randomBytes(1000) };
  for (const [name, bytes] of Object.entries(files)) await writeFile(fs, name, bytes);
  const server = createServer(nodeHandler(fs));
  await once(server.listen(0, "127.0.0.1"), "listening");
  for (const get of [fetch, fetchHandler(fs)]) {
    for (const name of ["large", "small", "large", "small"]) {
      const response = await get(new Request(`http://127.0.0.1:${server.address().port}/${name}`));
      // Long enough for the server to stall, and for an unread body to let its file go.
      await setTimeout(150);
      assert(files[name].equals(Buffer.from(await response.arrayBuffer())), `${name} came back changed`);
    }
  }
  server.close();
  server.closeAllConnections();
  console.log(`${navigator.userAgent}: both handlers serve the disk`);
}

const dir = await tempDir(osFS(), `${tmpdir()}/everyfs-*`);
try {
  for (const [name, fs] of Object.entries({ memoryFS: memoryFS(), osFS: osFS(dir.path) })) {
    const { passed } = await checkFS(fs);
    console.log(`${navigator.userAgent}: ${name} holds ${passed} checks`);
  }
  await checkServing(osFS(dir.path));
} finally {
  await dir[Symbol.asyncDispose]();
}
