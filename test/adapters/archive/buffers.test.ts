import { runInNewContext } from "node:vm";
import { memoryFS, readFile, toTreeSync } from "everyfs";
import { tarFS, writeTar } from "everyfs/tar";
import { writeZip, zipFS } from "everyfs/zip";
import { expect, test } from "vitest";

test.each([
  ["zipFS", zipFS, writeZip],
  ["tarFS", tarFS, writeTar],
])("%s takes a copy of an ArrayBuffer, of any realm, and has a sync view", async (_, open, write) => {
  const disk = memoryFS();
  const file = await disk.openFile("archive", "w");
  await write(memoryFS({ "d/a": "1" }), ".", file);
  await file.close();
  const bytes = await readFile(disk, "archive");
  const foreign = runInNewContext("new Uint8Array(bytes).buffer", { bytes });
  for (const buffer of [await new Response(bytes).arrayBuffer(), foreign]) {
    const archive = await open(buffer);
    new Uint8Array(buffer).fill(0);
    expect(toTreeSync(archive)).toEqual({ "d/a": "1" });
  }
});
