// Renames a word in a folder's TypeScript files: npx tsx examples/codemod.ts DIR OLD NEW [--dry-run]
import { parseArgs } from "node:util";
import { overlay, readText, type WritableFS, writeFile } from "everyfs";
import { glob } from "everyfs/glob";
import { osFS } from "everyfs/os";

/** It knows nothing of dry runs. */
async function renameWord(fs: WritableFS, from: string, to: string): Promise<void> {
  for (const path of await glob(fs, "**/*.ts", { ignore: ["**/node_modules"] })) {
    const before = await readText(fs, path);
    const after = before.replace(/[\w$]+/g, (word) => (word === from ? to : word));
    if (after !== before) await writeFile(fs, path, after);
  }
}

const { values, positionals } = parseArgs({ allowPositionals: true, options: { "dry-run": { type: "boolean" } } });
const [dir, from, to] = positionals;
if (!dir || !from || !to) {
  console.error("Usage: codemod DIR OLD NEW [--dry-run]");
  process.exit(2);
}

const fs = overlay(osFS(dir));
await renameWord(fs, from, to);
for (const { kind, path } of await fs.changes()) console.log(kind, path);
if (!values["dry-run"]) await fs.commit();
