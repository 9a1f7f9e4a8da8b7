import type { AnyFS } from "../../core/any-fs.js";
import { checkPath } from "../../core/arguments.js";
import { checked, codeOf } from "../../core/errors.js";
import type { Job, runJob, runJobSync } from "../../runtime/job.js";
import { labelled, type Task } from "../../runtime/task.js";
import { spellingOf } from "./native-paths.js";
import { randomName } from "./temporary-names.js";

const ATTEMPTS = 20;

/** A temporary file or directory. */
export interface Temporary {
  /** The pattern, with its random part filled in. */
  readonly path: string;
}

/** Calls `make` with fresh paths until one is free. The last `*` of the last name, or else its end, is random. */
export function* withFreshPath<T>(
  pattern: string,
  make: (path: string) => Task<T>,
  length?: number,
): Task<[string, T]> {
  const star = pattern.lastIndexOf("*");
  const at = star > pattern.lastIndexOf("/") ? star : pattern.length;
  for (let attempt = 1; ; attempt++) {
    const path = pattern.slice(0, at) + randomName(length) + pattern.slice(at + 1);
    try {
      return [path, yield* make(path)];
    } catch (error) {
      if (codeOf(error) !== "EEXIST" || attempt === ATTEMPTS) throw error;
    }
  }
}

export type Disposing = [path: string, value: object, dispose: (job: Job) => Task<unknown>];

/** `withFreshPath` for a caller's pattern, in which a backslash may end a name. */
export function* fromPattern<T>(
  fs: AnyFS,
  op: string,
  pattern: string,
  make: (path: string) => Task<T>,
): Task<[string, T]> {
  checked(op, pattern, () => pattern === "" || checkPath(pattern));
  const { path: slashed } = yield* spellingOf(fs, pattern);
  const [path, made] = yield* labelled(withFreshPath(slashed, make), op, pattern);
  return [slashed === pattern ? path : path.replaceAll("/", "\\"), made];
}

export function disposable<T>(
  [path, value, dispose]: Disposing,
  key: symbol,
  run: typeof runJob | typeof runJobSync,
): T {
  return Object.assign(value, { path, [key]: () => run(undefined, dispose) }) as T;
}
