import type { SyncFS } from "../core/abilities.js";
import { type AnyFS, has, syncOf } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { pathUnder } from "../core/paths.js";
import { collect } from "../runtime/batches.js";
import { type Job, runJob, runJobSync } from "../runtime/job.js";
import type { Task } from "../runtime/task.js";
import { readlinkTask } from "./support/calls.js";
import { asWritten, spellingOf } from "./support/native-paths.js";
import { walkBatches } from "./walk.js";

/** A name with a line break or an escape code must not redraw the tree. */
function printable(name: string): string {
  return /\p{Cc}/u.test(name) ? JSON.stringify(name) : name;
}

function* formatTreeTask(fs: AnyFS, given: string, job: Job): Task<string> {
  const spelling = yield* spellingOf(fs, given);
  const dir = spelling.path;
  const entries = yield* asWritten(collect(walkBatches(fs, dir, {}, job)), spelling);
  let rows = "";
  // From the bottom up, so that each row knows which of its levels go on below it.
  const continues: boolean[] = [];
  for (const { path, name, type } of entries.reverse()) {
    yield* job.step();
    const depth = pathUnder(dir, path).split("/").length - 1;
    const rails = Array.from({ length: depth }, (_, level) => (continues[level] ? "│   " : "    ")).join("");
    const target = type === "symlink" && has(fs, "readlink") ? ` -> ${printable(yield* readlinkTask(fs, path))}` : "";
    rows = `\n${rails}${continues[depth] ? "├── " : "└── "}${printable(name)}${type === "directory" ? "/" : target}${rows}`;
    continues.length = depth;
    continues[depth] = true;
  }
  return given + rows;
}

/** Draws everything below `dir`, for snapshots and failure messages. */
export function formatTree(fs: FS, dir = "."): Promise<string> {
  return runJob(undefined, (job) => formatTreeTask(fs, dir, job));
}

/** The blocking form of `formatTree`. */
export function formatTreeSync(fs: SyncFS, dir = "."): string {
  return runJobSync(undefined, (job) => formatTreeTask(syncOf(fs, "readDir", dir), dir, job));
}
