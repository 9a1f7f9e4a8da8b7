// A module that was loaded before the dispatchers may hold the original functions, which go straight to the disk.
import { createRequire } from "node:module";
import { promisify, types } from "node:util";
import { builtinFs } from "../../adapters/os/real-disk.js";
import type { Method } from "../core/any-fs.js";
import { framesOf } from "./frames.js";
import { findHolder } from "./holders.js";
import { isSandboxed } from "./host.js";
import type { Functions } from "./switchboard.js";

type Replaced = Map<unknown, Method>;

const SET_UP =
  'Load everyfs/mock first: run `node --import everyfs/mock`, or give your runner `setupFiles: ["everyfs/mock"]`.';

const real: object = builtinFs;
const divertedNames = (replaced: Replaced): string[] => {
  const dispatchers = new Set<unknown>(replaced.values());
  return Object.keys(real).filter((name) => /^[a-z]/.test(name) && dispatchers.has((real as Functions)[name]));
};

/** graceful-fs can wrap a module anew. */
function reachGracefulFs(graceful: Functions, names: string[], replaced: Replaced): void {
  const before = names.map((name) => graceful[name]);
  // Not an assignment: its copy of a lazy property, such as `opendir` on Node 20, has a setter that sets node:fs's.
  for (const name of names)
    Object.defineProperty(graceful, name, { value: (real as Functions)[name], writable: true, enumerable: true });
  graceful.gracefulify?.(graceful);
  for (const [at, name] of names.entries()) if (before[at]) replaced.set(before[at], graceful[name] as Method);
}

/** fs-extra wraps graceful-fs's functions so that they give a promise when they get no callback. */
function reachFsExtra({ id, exports }: NodeJS.Module, names: string[], replaced: Replaced): void {
  const graceful: Functions = createRequire(id)("graceful-fs");
  const universal = (plain: Method & { native?: Method }): Method => {
    const either: Method = (...args) => (typeof args.at(-1) === "function" ? plain : promisify(plain))(...args);
    return plain.native ? Object.assign(either, { native: universal(plain.native) }) : either;
  };
  for (const name of names) {
    const [wrapper, plain] = [exports[name], graceful[name]];
    const looksUpLate = /^(?:exists|readv?|writev?)$/.test(name);
    if (wrapper && plain && !looksUpLate && !replaced.has(wrapper)) replaced.set(wrapper, universal(plain));
  }
}

/** Counts the functions that it has replaced. */
function replaceIn(holder: unknown, replaced: Replaced, depth: number): number {
  if (Object(holder) !== holder || types.isProxy(holder) || Array.isArray(holder) || ArrayBuffer.isView(holder))
    return 0;
  let count = 0;
  for (const key of Object.keys(holder as object)) {
    const { value, writable } = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
    if (writable && replaced.has(value)) count += Number(Reflect.set(holder as object, key, replaced.get(value)));
    else if (depth > 0 && typeof value === "object") count += replaceIn(value, replaced, depth - 1);
  }
  return count;
}

/** A sandbox's ES modules get a copy of node:fs, which is made at the first import and cannot be changed. */
function watchImports(replaced: Replaced): () => boolean {
  if (!isSandboxed) return () => false;
  // Jest makes it before any module runs, unless we came in as CommonJS, as its set-up files do.
  if (process.env.JEST_WORKER_ID) {
    // An alias leads an import to the CommonJS build.
    const isImported =
      typeof __filename === "undefined" || framesOf(watchImports, 200).some(({ text }) => text.includes("CjsAsEsm"));
    return () => isImported;
  }
  let isBound = false;
  Promise.all([import("node:fs"), import("node:fs/promises")]).then(
    (copies) => {
      isBound = copies.some(({ writeFile }) => replaced.has(writeFile));
    },
    () => {},
  );
  return () => isBound;
}

/**
 * Puts the dispatchers into what the modules loaded so far export. The result tells, when a mock is first asked for,
 * whether one of them is still out of reach.
 */
export function reachEarlyCopies(replaced: Replaced): () => string | undefined {
  const { cache } = createRequire(process.execPath);
  const modules = Object.values(cache).filter((each): each is NodeJS.Module =>
    /\.[cm]?[jt]sx?$/.test(each?.filename ?? ""),
  );
  const named = (pattern: RegExp): NodeJS.Module[] =>
    modules.filter(({ filename, loaded }) => loaded && pattern.test(filename));
  const graceful = named(/[\\/]graceful-fs[\\/]graceful-fs\.js$/);
  const extra = named(/[\\/]fs-extra[\\/]lib[\\/]fs[\\/]index\.js$/);
  const names = divertedNames(replaced);
  for (const { exports } of graceful) if (exports !== real) reachGracefulFs(exports, names, replaced);
  for (const each of extra) reachFsExtra(each, names, replaced);
  const reached = modules.filter((each) => each.loaded && replaceIn(each.exports, replaced, 1) > 0);

  const areImportsBound = watchImports(replaced);
  const loading = modules.filter(({ loaded }) => !loaded);
  const suspects = modules.filter(
    ({ filename }) => !/[\\/]node_modules[\\/](?:graceful-fs|fs-extra)[\\/]/.test(filename),
  );
  let holder: string | undefined | null = null;
  return () => {
    if (areImportsBound()) return `the runner has bound the imports of node:fs to the real disk. ${SET_UP}`;
    if (holder === null) holder = findHolder(suspects, loading, reached);
    return holder && `${holder} before everyfs/mock was loaded, and would write to the real disk. ${SET_UP}`;
  };
}
