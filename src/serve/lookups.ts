import type { FileInfo } from "../contracts.js";
import { codeOf } from "../errors.js";
import { statTask } from "../helpers/stat.js";
import { type Face, type FileFace, has } from "../kit/face.js";
import { type Task, wait } from "../kit/task.js";

const NOT_THERE = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"];

export interface Opened {
  path: string;
  file: FileFace;
  info: FileInfo;
}

/** The files that one request opens. All but one that is handed over are closed together. */
export class Lookups {
  private files: FileFace[] = [];

  constructor(private readonly fs: Face) {}

  /** Undefined if there is nothing to serve there. */
  *open(path: string): Task<Opened | undefined> {
    const { fs } = this;
    try {
      // Opening a named pipe would wait for ever. Only an FS with a notion of owners and modes has such things.
      if (has(fs, "access") && (yield* statTask(fs, path)).type === "other") return undefined;
      const file = yield* wait(fs.open(path));
      this.files.push(file);
      return { path, file, info: yield* wait(file.stat()) };
    } catch (error) {
      if (NOT_THERE.includes(codeOf(error) ?? "")) return undefined;
      throw error;
    }
  }

  handOver(file: FileFace): void {
    this.files = this.files.filter((each) => each !== file);
  }

  /** The reply is made by now, so a failure is only reported. */
  *closeAll(report: (error: unknown) => void): Task<void> {
    for (const file of this.files) {
      try {
        yield* wait(file.close());
      } catch (error) {
        report(error);
      }
    }
  }
}
