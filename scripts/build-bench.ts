// The benchmarks run as plain JavaScript against the built package, with no loader in the way.
import { readdirSync } from "node:fs";
import { build } from "esbuild";

await build({
  entryPoints: readdirSync("bench").map((name) => `bench/${name}`),
  outdir: "build/bench",
  format: "esm",
  target: "es2022",
});
