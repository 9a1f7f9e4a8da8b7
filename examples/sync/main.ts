// Copies what is new or changed: npx tsx examples/sync/main.ts FROM TO [--dry-run]
// Each place is a folder, a .zip, .tar, .tar.gz or .tgz, or s3://bucket/prefix (set S3_ENDPOINT if that is not AWS).
import { parseArgs } from "node:util";
import { copyTree, diff, exists, memoryFS } from "everyfs";
import { sourceAt, targetAt } from "./places.js";

const { values, positionals } = parseArgs({ allowPositionals: true, options: { "dry-run": { type: "boolean" } } });
const [from, to] = positionals;
if (!from || !to) {
  console.error("Usage: sync FROM TO [--dry-run]");
  process.exit(2);
}

try {
  const source = await sourceAt(from);
  const target = await targetAt(to);
  const present = (await exists(target.fs, ".")) ? target.fs : memoryFS();
  const changes = (await diff(present, source)).filter(({ kind }) => kind !== "removed");
  for (const { kind, path } of changes) console.log(kind, path);

  const changed = new Set(changes.map(({ path }) => path));
  let done = 0;
  const copy = (): Promise<void> =>
    copyTree(source, ".", target.fs, ".", {
      skip: ({ path, type }) => type !== "directory" && !changed.has(path),
      onProgress({ files, totalFiles, bytes }) {
        if (files > done) console.error(`${files}/${totalFiles} files, ${bytes} bytes`);
        done = files;
      },
    });
  if (!values["dry-run"] && changes.length > 0) await target.update(copy);
} catch (error) {
  console.error(`sync: ${(error as Error).message}`);
  process.exitCode = 1;
}
