import { strictEqual } from "node:assert";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { inFreshProcess, inTurn, type Rows, show, verdict } from "./measure.js";

export const rows: Rows = {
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
    verdict("bytes, gzipped", sizes.gzipped, "at most", 13_000);
  },
};
