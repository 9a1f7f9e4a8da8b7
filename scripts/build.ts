// ESM is bundled because Node's import time grows with the number of files. CommonJS exists for Jest.
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { build as esbuild } from "esbuild";
import { build } from "rolldown";

/** Every module that `everyfs` itself imports. They go into one file. */
async function coreModules(): Promise<Set<string>> {
  const { metafile } = await esbuild({
    entryPoints: ["src/entries/index.ts"],
    bundle: true,
    write: false,
    metafile: true,
  });
  return new Set(Object.keys(metafile.inputs).filter((path) => !path.startsWith("src/entries/")));
}

function tsc(...flags: string[]): void {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json", ...flags], {
    stdio: "inherit",
  });
}

rmSync("dist", { recursive: true, force: true });
const core = await coreModules();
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
      groups: [{ name: "core", test: (id) => core.has(relative(".", id).replaceAll(sep, "/")) }],
    },
  },
});
tsc("--outDir", "dist/esm", "--emitDeclarationOnly");
tsc("--outDir", "dist/cjs", "--module", "commonjs", "--moduleResolution", "bundler");
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": ["./src/entries/mock.js"] }\n');
