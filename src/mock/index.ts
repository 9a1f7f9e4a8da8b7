import type { MemoryFS } from "../../adapters/memory/index.js";
import { checkPath } from "../core/arguments.js";
import type { FS } from "../core/contracts.js";
import { checked, kindOf, PathError } from "../core/errors.js";
import type { Tree } from "../core/tree.js";
import { DISPOSE } from "../define/define-file.js";
import { pathArgument } from "../node/fs/arguments.js";
import { hostStyle } from "../node/fs/path-style.js";
import { isPromise } from "../runtime/task.js";
import { FakeDisk } from "./fake-disk.js";
import { install } from "./install.js";
import { isFS, layOut } from "./layout.js";

/** The options of `mockFs` and `withMockFs`. Paths are the platform's, and may be relative to the working directory. */
export interface MockOptions {
  /** Where the FS, or a literal's relative keys, appear. Default: the working directory. */
  at?: string | URL | undefined;
  /** Real files and directories that can be read under the mock, each in its own place. Writes to them are `EROFS`. */
  real?: readonly (string | URL)[] | undefined;
}

/** A mock of the whole process. `using` restores it. */
export interface MockFs<F extends FS = MemoryFS> extends Disposable {
  /** What appears at `at`: the FS that was given, or the `memoryFS` made of the literal. */
  readonly fs: F;
  /** Ends the mock, and undoes its `process.chdir`. A second call does nothing. */
  restore(): void;
}

function prepare(op: string, given: Tree | FS, options: MockOptions = {}): { fs: FS; fake: FakeDisk } {
  const refuse = (reason: string, code = "EINVAL"): never => {
    throw new PathError(code, op, "", { reason });
  };
  const textOf = (path: unknown, name: string): string => {
    const text = pathArgument(path, name);
    checked(op, text, () => checkPath(text));
    return text;
  };
  if (!isFS(given) && kindOf(given) !== "Object") refuse(`expected a tree literal or an FS, got ${kindOf(given)}`);
  if (kindOf(options) !== "Object") refuse(`options must be an object, got ${kindOf(options)}`);
  const { at = ".", real = [], ...unknown } = options;
  for (const key of Object.keys(unknown)) refuse(`unknown option "${key}"; there are "at" and "real"`);
  if (!Array.isArray(real)) refuse("real must be an array of paths");

  const board = install();
  const obstacle = board.obstacles.get(globalThis)?.();
  if (obstacle) refuse(obstacle, "ENOTSUP");
  const cwd = process.cwd();
  const style = hostStyle();
  const { fs, whole } = layOut(given, {
    cwd,
    style,
    beneath: board.currentDisk(),
    at: textOf(at, "options.at"),
    real: real.map((path) => textOf(path, "options.real")),
  });
  return { fs, fake: new FakeDisk(board, whole, cwd, style) };
}

/**
 * Puts a fake under `node:fs` for the whole process, until `restore`. Around it lies an empty tree with the working,
 * temporary and home directories. `osFS`, and descriptors that are already open, stay real.
 */
export function mockFs<F extends FS>(fs: F, options?: MockOptions): MockFs<F>;
export function mockFs(tree?: Tree, options?: MockOptions): MockFs;
export function mockFs(given: Tree | FS = {}, options?: MockOptions): MockFs<FS> {
  const { fs, fake } = prepare("mockFs", given, options);
  const board = install();
  board.push(fake);
  let isActive = true;
  const restore = (): void => {
    if (!isActive) return;
    isActive = false;
    board.drop((each) => each === fake);
    fake.end();
  };
  return { fs, restore, [DISPOSE]: restore };
}

/**
 * Runs `work` under a mock that only it, and whatever it starts, can see, so concurrent tests each have their own.
 * Gives what `work` gives. Work that outlives it stays in the fake.
 */
export function withMockFs<F extends FS, T>(fs: F, work: (fs: F) => T, options?: MockOptions): T;
export function withMockFs<T>(tree: Tree, work: (fs: MemoryFS) => T, options?: MockOptions): T;
export function withMockFs(given: Tree | FS, work: (fs: MemoryFS) => unknown, options?: MockOptions): unknown {
  if (typeof work !== "function")
    throw new PathError("EINVAL", "withMockFs", "", { reason: "work must be a function" });
  const { fs, fake } = prepare("withMockFs", given, options);
  let result: unknown;
  try {
    // A lazy thenable does its work in `then`, so that too is called under the mock.
    result = install().run(fake, () => {
      const value = work(fs as MemoryFS);
      return isPromise(value) ? Promise.resolve(value) : value;
    });
    return isPromise(result) ? result.finally(() => fake.end()) : result;
  } finally {
    if (!isPromise(result)) fake.end();
  }
}
