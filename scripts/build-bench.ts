// The benchmarks run as plain JavaScript against the built package, with no loader in the way.
import { readdirSync, rmSync } from "node:fs";
import { build } from "esbuild";

rmSync("build/bench", { recursive: true, force: true });
await build({
  entryPoints: readdirSync("bench").map((name) => `bench/${name}`),
  outdir: "build/bench",
  format: "esm",
  target: "es2022",
});
