import type { DirEntry, FileType } from "../contracts.js";
import { codeOf } from "../errors.js";
import { readDirTask } from "../helpers/read-dir.js";
import { lstatTask, statTask } from "../helpers/stat.js";
import { identify } from "../helpers/walk.js";
import type { Face } from "../kit/face.js";
import { runAsync, runSync, type Task } from "../kit/task.js";
import { Typed } from "../node/typed.js";
import { dirname } from "../paths.js";
import { hideBreaks, reveal } from "./stand-ins.js";

/** All that fast-glob asks of a Dirent or a Stats. */
class Entry extends Typed {
  readonly name: string;
  private readonly type: FileType;

  constructor({ name, type }: DirEntry) {
    super();
    this.name = hideBreaks(name);
    this.type = type;
  }

  protected is(type: FileType): boolean {
    return this.type === type;
  }
}

/** fast-glob passes over only ENOENT, but a path through a file or a loop of links matches nothing either. */
function* orMissing<T>(task: Task<T>): Task<T> {
  try {
    return yield* task;
  } catch (cause) {
    if (codeOf(cause) !== "ENOTDIR" && codeOf(cause) !== "ELOOP") throw cause;
    throw Object.assign(new Error("nothing there", { cause }), { code: "ENOENT" });
  }
}

/** fast-glob's `fs` option. All six methods are given, since it takes any other from the real disk. */
export function bridge(fs: Face, signal: AbortSignal | undefined, followsLinks: boolean): object {
  const identities = new Map<string, string>();

  function* closesCycle(path: string): Task<boolean> {
    const identity = yield* identify(fs, path);
    identities.set(path, identity);
    for (let at = path; at !== dirname(at); at = dirname(at)) if (identities.get(dirname(at)) === identity) return true;
    return false;
  }

  const tasks: Record<string, (path: string) => Task<unknown>> = {
    *readdir(path) {
      signal?.throwIfAborted();
      if (followsLinks && (yield* closesCycle(path))) return [];
      return (yield* readDirTask(fs, path)).map((entry) => new Entry(entry));
    },
    *stat(path) {
      return new Entry(yield* statTask(fs, path));
    },
    *lstat(path) {
      return new Entry(yield* lstatTask(fs, path));
    },
  };

  const methods: Record<string, unknown> = {};
  for (const [name, task] of Object.entries(tasks)) {
    methods[`${name}Sync`] = (path: string) => runSync(orMissing(task(reveal(path))));
    methods[name] = (path: string, ...rest: unknown[]) => {
      const callback = rest.at(-1) as (error: unknown, value?: unknown) => void;
      runAsync(orMissing(task(reveal(path)))).then((value) => callback(null, value), callback);
    };
  }
  return methods;
}
