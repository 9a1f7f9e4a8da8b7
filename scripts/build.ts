// ESM is bundled because Node's import time grows with the number of files. CommonJS exists for Jest.
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { build } from "rolldown";

/** All else is what `everyfs` itself needs, and goes into one file. */
const OUTSIDE_CORE =
  /^src\/(entries|node|testing|serve|cli|embed|glob)\/|^adapters\/(os\.|memfs\.|node-fs\/|zip\/|s3\/)/;

function tsc(...flags: string[]): void {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json", ...flags], {
    stdio: "inherit",
  });
}

rmSync("dist", { recursive: true, force: true });
await build({
  input: readdirSync("src/entries").map((name) => `src/entries/${name}`),
  platform: "node",
  external: (id, importer) => importer !== undefined && !id.startsWith(".") && !isAbsolute(id),
  transform: { target: "es2022" },
  preserveEntrySignatures: "allow-extension",
  output: {
    dir: "dist/esm",
    chunkFileNames: "chunks/[name]-[hash].js",
    comments: { jsdoc: false },
    codeSplitting: {
      groups: [{ name: "core", test: (id) => !OUTSIDE_CORE.test(relative(".", id).replaceAll(sep, "/")) }],
    },
  },
});
tsc("--outDir", "dist/esm", "--emitDeclarationOnly");
tsc("--outDir", "dist/cjs", "--module", "commonjs", "--moduleResolution", "bundler");
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');
