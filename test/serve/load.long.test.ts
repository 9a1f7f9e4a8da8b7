import { create, memoryFS } from "everyfs";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import { writeZip, zipFS } from "everyfs/zip";
import { expect, test, vi } from "vitest";
import { folder } from "../support/index.js";
import { SITE, survivesLoad } from "./load.js";

test("500 clients over the disk get right replies and leave nothing open", () => survivesLoad(osFS(folder(SITE))));

test("and over a zip on disk", async () => {
  const disk = osFS(folder());
  await using archive = await create(disk, "site.zip");
  await writeZip(memoryFS(SITE), ".", archive);
  // An entry has no descriptor of its own to count.
  const fs = withFaults(await zipFS(archive));
  await survivesLoad(fs, (patience) => vi.waitFor(() => expect(fs.openFiles()).toEqual([]), patience));
});
