// npm run bench [-- NAME...] runs the rows whose names start so, or all but "s3", which needs a server,
// and "helpers", which take minutes each.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import type { Rows } from "./measure.js";

const HERE = new URL(".", import.meta.url);
const ROWS: Rows = {};
for (const file of readdirSync(HERE).filter((name) => name !== "run.js")) {
  Object.assign(ROWS, (await import(new URL(file, HERE).href)).rows);
}
const wanted = process.argv.slice(2);

function runAlone(name: string): void {
  const args = [...process.execArgv, fileURLToPath(import.meta.url), name];
  const { status } = spawnSync(process.execPath, args, {
    stdio: "inherit",
    env: { ...process.env, BENCH_ROW: name },
  });
  if (status !== 0) process.exitCode = 1;
}

if (process.env.BENCH_ROW) await ROWS[process.env.BENCH_ROW]?.();
else {
  const names = Object.keys(ROWS).filter((name) =>
    wanted.length > 0 ? wanted.some((start) => name.startsWith(start)) : !/^(s3|helpers)/.test(name),
  );
  if (names.length === 0) throw new Error(`no such row; choose from ${Object.keys(ROWS).join(", ")}`);
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}. Medians.`);
  for (const name of names) runAlone(name);
}
