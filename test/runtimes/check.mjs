// Runs checkFS on the built package, under whichever runtime started it.

import { tmpdir } from "node:os";
import { memoryFS, tempDir } from "../../dist/esm/index.js";
import { osFS } from "../../dist/esm/os.js";
import { checkFS } from "../../dist/esm/testing.js";

const dir = await tempDir(osFS(), `${tmpdir()}/everyfs-*`);
try {
  for (const [name, fs] of Object.entries({ memoryFS: memoryFS(), osFS: osFS(dir.path) })) {
    const { passed } = await checkFS(fs);
    console.log(`${navigator.userAgent}: ${name} holds ${passed} checks`);
  }
} finally {
  await dir[Symbol.asyncDispose]();
}
