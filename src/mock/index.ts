import type { MemoryFS } from "../../adapters/memory/index.js";
import { checkPath } from "../core/arguments.js";
import type { FS } from "../core/contracts.js";
import { checked, kindOf } from "../core/errors.js";
import { calledAs } from "../core/stacks.js";
import type { Tree } from "../core/tree.js";
import { DISPOSE } from "../define/define-file.js";
import { pathArgument } from "../node/fs/arguments.js";
import { hostStyle } from "../node/fs/path-style.js";
import { isPromise } from "../runtime/task.js";
import { FakeDisk } from "./fake-disk.js";
import { install } from "./install.js";
import { isFS, type Layout, layOut } from "./layout.js";
import { refuse } from "./refuse.js";
import type { Fake } from "./switchboard.js";

/** The options of `mockFs` and `withMockFs`. Paths are the platform's, and may be relative to the working directory. */
export interface MockOptions {
  /** Where the FS, or a literal's relative keys, appear. Default: the working directory. */
  at?: string | URL | undefined;
  /** Real files and directories that can be read under the mock, beside the fake's own. Writes to them are `EROFS`. */
  real?: readonly (string | URL)[] | undefined;
}

/** A mock of the whole process. `using` restores it. */
export interface MockFs<F extends FS = MemoryFS> extends Disposable {
  /** What appears at `at`: the FS that was given, or the `memoryFS` made of the literal. */
  readonly fs: F;
  /** Ends the mock, and undoes its `process.chdir`. A second call does nothing. */
  restore(): void;
}

/** What `mockFs` gives. */
export interface LiveMockFs<F extends FS = MemoryFS> extends MockFs<F> {
  /** Puts more into the mock, with keys as in `mockFs`. Directories are merged, and files and links replaced. */
  add(tree: Tree): void;
}

/** A mock of `whole` that is not yet in use. */
export function fakeDiskOf(op: string, whole: FS): FakeDisk {
  const board = install();
  const obstacle = board.obstacles.get(globalThis)?.();
  if (obstacle) refuse(op, obstacle, "ENOTSUP");
  return new FakeDisk(board, whole, process.cwd(), hostStyle());
}

/** Ends those mocks of the whole process that `isChosen` picks, the latest first. */
export function endMocks(isChosen: (fake: Fake) => boolean): void {
  const ended: Fake[] = [];
  install().drop((fake) => isChosen(fake) && ended.unshift(fake) > 0);
  for (const fake of ended) fake.end();
}

function prepare(op: string, given: Tree | FS, options: MockOptions = {}): Layout & { fake: FakeDisk } {
  const textOf = (path: unknown, name: string): string => {
    const text = pathArgument(path, name);
    checked(op, text, () => checkPath(text));
    return text;
  };
  if (!isFS(given) && kindOf(given) !== "Object") refuse(op, `expected a tree literal or an FS, got ${kindOf(given)}`);
  if (kindOf(options) !== "Object") refuse(op, `options must be an object, got ${kindOf(options)}`);
  const { at = ".", real = [], ...unknown } = options;
  for (const key of Object.keys(unknown)) refuse(op, `unknown option "${key}"; there are "at" and "real"`);
  if (!Array.isArray(real)) refuse(op, "real must be an array of paths");

  const layout = layOut(given, {
    beneath: install().currentDisk(),
    cwd: process.cwd(),
    style: hostStyle(),
    at: textOf(at, "options.at"),
    real: real.map((path) => textOf(path, "options.real")),
  });
  return { ...layout, fake: fakeDiskOf(op, layout.whole) };
}

/**
 * Puts a fake under `node:fs` for the whole process, until `restore`. Around it lies an empty tree with the working,
 * temporary and home directories. `osFS`, and descriptors that are already open, stay real.
 */
export function mockFs<F extends FS>(fs: F, options?: MockOptions): LiveMockFs<F>;
export function mockFs(tree?: Tree, options?: MockOptions): LiveMockFs;
export function mockFs(given: Tree | FS = {}, options?: MockOptions): LiveMockFs<FS> {
  const { fake, ...layout } = calledAs(mockFs, () => prepare("mockFs", given, options));
  install().push(fake);
  const restore = (): void => endMocks((each) => each === fake);
  const add = (tree: Tree): void =>
    calledAs(add, () => {
      if (isFS(tree) || kindOf(tree) !== "Object") refuse("add", `expected a tree literal, got ${kindOf(tree)}`);
      if (fake.hasEnded) refuse("add", "the mock has been restored");
      layout.add(tree);
    });
  return { fs: layout.fs, add, restore, [DISPOSE]: restore };
}

/** Ends every mock that `mockFs` made, whoever made it. It suits an `afterEach`. */
export function restoreFs(): void {
  endMocks(() => true);
}

/**
 * Runs `work` under a mock that only it, and whatever it starts, can see, so concurrent tests each have their own.
 * Gives what `work` gives. Work that outlives it stays in the fake.
 */
export function withMockFs<F extends FS, T>(fs: F, work: (fs: F) => T, options?: MockOptions): T;
export function withMockFs<T>(tree: Tree, work: (fs: MemoryFS) => T, options?: MockOptions): T;
export function withMockFs(given: Tree | FS, work: (fs: MemoryFS) => unknown, options?: MockOptions): unknown {
  if (typeof work !== "function") refuse("withMockFs", "work must be a function");
  const { fs, fake } = calledAs(withMockFs, () => prepare("withMockFs", given, options));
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
