import type { Abilities, Ability, SyncFS } from "../core/abilities.js";
import { type AnyFile, type AnyFS, type Method, pathPositions, READING, REFUSES, WRITING } from "../core/any-fs.js";
import { checkPath, FS_CHECKS } from "../core/arguments.js";
import type { FileInfo } from "../core/contracts.js";
import { toPathError } from "../core/errors.js";
import { MADE_WITH, passBypassesOn, STANDS_FOR } from "../core/shortcuts.js";
import { isPromise } from "../runtime/task.js";
import { type DefinedFile, defineFile, namedAfter } from "./define-file.js";

/** The whole-file shortcuts report the step that failed, as the long way round would. */
function failedStep(ability: Ability, error: unknown): string {
  if (ability !== "readFile" && ability !== "writeFile") return ability === "openFile" ? "open" : ability;
  const { op, syscall } = Object(error) as { op?: string; syscall?: string };
  return op || syscall || "open";
}

function expose(bare: AnyFS, ability: Ability, form: "async" | "sync"): Method {
  const method = bare[ability] as Method;
  const check = FS_CHECKS[ability];
  const [pathAt, destAt] = pathPositions(ability);
  const opens = ability === "open" || ability === "openFile";
  const stats = ability === "stat" || ability === "lstat";

  const finish = (result: unknown, path: string): unknown =>
    opens ? defineFile(path, result as AnyFile, form) : stats ? namedAfter(path, result as FileInfo) : result;
  const restate = (error: unknown, path: unknown, dest: unknown): never => {
    throw toPathError(error, failedStep(ability, error), String(path), destAt ? String(dest) : undefined);
  };
  const run: Method = (a, b, c, d) => {
    const path = (pathAt ? b : a) as string;
    try {
      checkPath(path);
      if (destAt) checkPath(b);
      check?.(a, b, c);
      const result = method.call(bare, a, b, c, d);
      if (!isPromise(result)) return finish(result, path);
      return result.then(
        (value) => finish(value, path),
        (error) => restate(error, path, b),
      );
    } catch (error) {
      return restate(error, path, b);
    }
  };
  const exposed: Method = form === "sync" ? run : async (a, b, c, d) => run(a, b, c, d);
  return REFUSES in method ? Object.assign(exposed, { [REFUSES]: true }) : exposed;
}

function defineFace(bare: AnyFS, form: "async" | "sync"): Record<string, unknown> {
  const fs: Record<string, unknown> = {};
  for (const ability of [...READING, ...WRITING]) {
    if (!bare[ability] || ability === "watch") continue;
    const method: Method & { [MADE_WITH]?: object } = expose(bare, ability, form);
    if (STANDS_FOR[ability]) method[MADE_WITH] = fs;
    fs[ability] = method;
  }
  return fs;
}

function defineFaces(bare: AnyFS, blocking: AnyFS | undefined): Record<string, unknown> {
  const fs = defineFace(bare, "async");
  if (bare.watch) fs.watch = bare.watch.bind(bare);
  if (blocking) fs.sync = defineFace(blocking, "sync");
  return fs;
}

type Opening<M> = M extends (...args: never[]) => infer File ? Promise<DefinedFile<Awaited<File>>> : never;

/** What `defineFS` makes of the bare methods `B`: the same ones, as users know them. */
export type Defined<B> = {
  [K in keyof B as K & Ability]: K extends "open" | "openFile"
    ? (...args: Parameters<Abilities[K]>) => Opening<B[K]>
    : Abilities[K & Ability];
};

/**
 * Makes one of our file systems from bare methods, which may block, wait or `fail`. It adds checked arguments,
 * errors in the caller's terms, and `defineFile` for what is opened. `blocking` becomes the `sync` view.
 */
export function defineFS<B extends AnyFS>(bare: B): Defined<B>;
export function defineFS<B extends AnyFS, S extends AnyFS>(bare: B, blocking: S): Defined<B> & SyncFS<Defined<S>>;
export function defineFS(bare: AnyFS, blocking?: AnyFS): object {
  return defineFaces(bare, blocking);
}

/**
 * `defineFS` for an FS that takes its abilities from another at run time, where no type can follow. The conformance
 * tests, not the compiler, hold it to `F`. `bases` are the file systems whose shortcuts it calls.
 */
export function defineWrapper<F>(bare: AnyFS, blocking?: AnyFS, bases: readonly (AnyFS & { sync?: AnyFS })[] = []): F {
  const fs = defineFaces(bare, blocking);
  for (const base of bases) {
    passBypassesOn(base, fs as AnyFS);
    if (base.sync && fs.sync) passBypassesOn(base.sync, fs.sync as AnyFS);
  }
  return fs as F;
}

/** Wraps `base`, and its `sync` view if it has one, with one body. */
export function wrapFS<F>(base: AnyFS & { readonly sync?: AnyFS }, wrap: (form: AnyFS) => AnyFS): F {
  return defineWrapper(wrap(base), base.sync && wrap(base.sync), [base]);
}
