// npm run bench [-- NAME...] runs the rows whose names start so, or all but the one that needs S3.
import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { rows as delivery } from "./delivery.js";
import { rows as disk } from "./disk.js";
import { rows as growth } from "./growth.js";
import { rows as memory } from "./memory.js";
import { rows as streaming } from "./streaming.js";

const ROWS = { ...memory, ...disk, ...delivery, ...growth, ...streaming };
const wanted = process.argv.slice(2);

function runAlone(name: string, env: NodeJS.ProcessEnv = {}): void {
  const args = [...process.execArgv, fileURLToPath(import.meta.url), name];
  const { status } = spawnSync(process.execPath, args, {
    stdio: "inherit",
    env: { ...process.env, ...env, BENCH_ROW: name },
  });
  if (status !== 0) process.exitCode = 1;
}

if (process.env.BENCH_ROW) await ROWS[process.env.BENCH_ROW]?.();
else {
  const names = Object.keys(ROWS).filter((name) =>
    wanted.length > 0 ? wanted.some((start) => name.startsWith(start)) : name !== "s3",
  );
  if (names.length === 0) throw new Error(`no such row; choose from ${Object.keys(ROWS).join(", ")}`);
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}. Medians.`);
  for (const name of names) runAlone(name);
  if (wanted.length === 0) {
    console.log("\nThe disk rows again, with UV_USE_IO_URING=1:");
    for (const name of Object.keys(disk)) runAlone(name, { UV_USE_IO_URING: "1" });
  }
}
