// ESM is bundled because Node's import time grows with the number of files. CommonJS exists for Jest.
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

function tsc(...flags: string[]): void {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json", ...flags], {
    stdio: "inherit",
  });
}

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: readdirSync("src/entries").map((name) => `src/entries/${name}`),
  outdir: "dist/esm",
  chunkNames: "chunks/[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  packages: "external",
  target: "es2022",
});
tsc("--outDir", "dist/esm", "--emitDeclarationOnly");
tsc("--outDir", "dist/cjs", "--module", "commonjs", "--moduleResolution", "bundler");
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');
