import type { MemoryFS } from "../../adapters/memory/index.js";
import { isFS } from "../core/any-fs.js";
import { checkPath } from "../core/arguments.js";
import type { FS } from "../core/contracts.js";
import { checked, kindOf } from "../core/errors.js";
import { calledAs } from "../core/stacks.js";
import type { Tree } from "../core/tree.js";
import { DISPOSE } from "../define/define-file.js";
import type { Change } from "../helpers/diff.js";
import { pathArgument } from "../node/fs/arguments.js";
import { hostStyle } from "../node/fs/path-style.js";
import { isPromise } from "../runtime/task.js";
import { FakeDisk } from "./fake-disk.js";
import { install, installTrusted } from "./install.js";
import { type Layout, layOut } from "./layout.js";
import { refuse } from "./refuse.js";
import type { Fake } from "./switchboard.js";

/** The options of `mockFs` and `withMockFs`. Paths are the platform's, and may be relative to the working directory. */
export interface MockOptions {
  /**
   * Where the FS, or a literal's relative keys, appear. Default: the working directory. So `overlay(osFS())`, or a
   * `memoryFS` that was made with absolute keys, needs `"/"`.
   */
  at?: string | URL | undefined;
  /**
   * Real files and directories that can be read under the mock. Writes to them are `EROFS`. A real directory shows the
   * fake's files beside its own, and where both have a file the fake's is seen. New names can be made there only in
   * directories that the real one lacks.
   */
  real?: readonly (string | URL)[] | undefined;
}

/** A mock of the whole process. `using` restores it. */
export interface MockFs<F extends FS = MemoryFS> extends Disposable {
  /** What appears at `at`: the FS that was given, or the `memoryFS` made of the literal. */
  readonly fs: F;
  /** Ends the mock, and undoes its `process.chdir`. A second call does nothing. */
  restore(): void;
}

/** A mock that can take more files. */
export interface LiveMockFs<F extends FS = MemoryFS> extends MockFs<F> {
  /**
   * Puts more into the mock, with keys as in `mockFs`. Directories are merged, and files and links replaced. In a
   * literal or a `memoryFS` no mode stops it, and a bad tree changes nothing. Into any other FS it goes as by
   * `copyTreeSync`.
   */
  add(tree: Tree): void;
}

/** What `mockFs` gives. */
export interface TrackedMockFs<F extends FS = MemoryFS> extends LiveMockFs<F> {
  /**
   * What has been added, changed and removed anywhere in the mock, as `diff` lists it, during the mock or after it.
   * Paths at or below `at` are relative, and others absolute. What `add` put in is no change.
   *
   * Of an FS other than a `memoryFS`, only the names that were changed through `node:fs` are known. For that, a file is
   * read before it is first changed, unseen by `withFaults`. After 16 MiB, files are compared by size and times.
   */
  changes(): Promise<Change[]>;
}

/** A mock of `whole` that is not yet in use. */
export function fakeDiskOf(op: string, whole: FS): FakeDisk {
  return new FakeDisk(installTrusted(op), whole, process.cwd(), hostStyle());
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
    keepsHistory: op === "mockFs",
    at: textOf(at, "options.at"),
    real: real.map((path) => textOf(path, "options.real")),
  });
  return { ...layout, fake: fakeDiskOf(op, layout.whole) };
}

/**
 * Puts a fake under `node:fs` for the whole process, until `restore`. Calls behave as `toNodeFs` says.
 * - Around the FS lies an empty tree with the working, temporary and home directories and `/dev/null`. A literal's
 *   absolute keys that lie outside `at` go into that tree, and not into `fs`. A `rename` between the two works, as a
 *   move, but a hard link is `EXDEV`.
 * - All else at or below `at` is the FS's, except `/dev`. If it lacks one of those directories there, that seems to
 *   exist, and is made in the FS while it holds something.
 * - A literal belongs to the process's user. Under root it belongs to user 1000, so that permissions still count.
 * - `process.chdir` works, and ends with the mock. The working directory can be removed or renamed unless it holds a
 *   `real` path. It is kept as a path, so it does not follow a rename, and `fs` shows whatever directory is at `at`.
 *   Under Bun, `path.resolve` does not follow a mock's `chdir`.
 * - Mocks nest, and the innermost is seen. A descriptor stays with the disk that opened it, so 0, 1 and 2 are real. One
 *   that is left open works until ten more mocks have ended with open files.
 *
 * These use the real disk:
 * - `osFS` does, as does what Node reads without `node:fs`, such as `process.loadEnvFile` and `node:sqlite`.
 * - The FS that you give is not under its own mock, so that it can be built on `node:fs`. To catch such calls in an
 *   adapter, a store or a `wrap` hook, make this mock inside another, which then gets them.
 * - A module that copied functions of `node:fs` before `everyfs/mock` was loaded may keep the real ones. Ordinary
 *   imports are still reached, as are graceful-fs, fs-extra and the copies that a CommonJS module exports. `mockFs`
 *   throws if the runner has copied the module, or if a CommonJS module keeps a writing function at its top level, as
 *   in `const { writeFile } = require("fs")`. It misses a copy made inside a function or by an ES module, and copies of
 *   reading functions.
 * - A module's own file is real while it loads, whoever reads it, unless that module made the mock. A transformer such
 *   as tsx uses the real disk until the module runs, and a package can read the real files in its own folder that the
 *   fake lacks.
 * - proxyquire, rewire, esmock and testdouble can read the real files that the fake lacks.
 * - Snapshots, source maps and coverage are real under Vitest, Jest, Mocha, AVA, tap, `node:test`, Bun, nyc, c8 and
 *   `@babel/register`. Under another runner, restore the mock before a snapshot is taken or the process ends.
 *
 * From Node 22.15, `require` and `import` find modules in the fake, afresh for each mock, and prefer them to real files
 * with other contents. The search uses up no `withFaults` rule. This does not reach code that Jest loads, or packages
 * that call Node's private resolver, as `import-fresh` does for cosmiconfig's sync API. Nor does it reach an `import()`
 * in a file that Vitest transforms, though a package's own `import()` works, as does `createRequire`.
 */
export function mockFs<F extends FS>(fs: F, options?: MockOptions): TrackedMockFs<F>;
export function mockFs(tree?: Tree, options?: MockOptions): TrackedMockFs;
export function mockFs(given: Tree | FS = {}, options?: MockOptions): TrackedMockFs<FS> {
  const { fake, ...layout } = calledAs(mockFs, () => prepare("mockFs", given, options));
  install().push(fake);
  const restore = (): void => endMocks((each) => each === fake);
  const add = (tree: Tree): void =>
    calledAs(add, () => {
      if (isFS(tree) || kindOf(tree) !== "Object") refuse("add", `expected a tree literal, got ${kindOf(tree)}`);
      if (fake.hasEnded) refuse("add", "the mock has been restored");
      layout.add(tree);
    });
  return { fs: layout.fs, add, changes: layout.changes, restore, [DISPOSE]: restore };
}

/** Ends every mock that `mockFs` made, whoever made it, so that the real disk is back. It suits an `afterEach`. */
export function restoreFs(): void {
  endMocks(() => true);
}

/**
 * Runs `work` under a mock that only it, and whatever it starts, can see, so concurrent tests each have their own.
 * Gives what `work` gives. The rules of `mockFs` apply.
 *
 * The mock follows async calls, as an `AsyncLocalStorage` does:
 * - Work that outlives `work` stays in the fake. So would the tests after a Mocha `done` that is called inside it, so
 *   return the promise instead.
 * - A callback sees the disk of the code that calls it. If you hand one to a job queue whose loop was started before
 *   the mock, that loop calls it, and it sees the real disk. Wrap it in `AsyncResource.bind` to keep the mock.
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
