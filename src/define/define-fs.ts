import type { Abilities, Ability, SyncFS } from "../core/abilities.js";
import {
  ABILITIES,
  type AnyFile,
  type AnyFS,
  abilitiesOf,
  type Method,
  pathPositions,
  REFUSES,
  type WithSync,
} from "../core/any-fs.js";
import { checkPath, FS_CHECKS } from "../core/arguments.js";
import type { FileInfo } from "../core/contracts.js";
import { toPathError } from "../core/errors.js";
import { MADE_WITH, STANDS_FOR } from "../core/shortcuts.js";
import { fromCaller, rejectFromCaller, withoutStack } from "../core/stacks.js";
import { isPromise } from "../runtime/task.js";
import { type DefinedFile, defineFile, namedAfter } from "./define-file.js";
import { printedAs } from "./printing.js";

/** The whole-file shortcuts report the step that failed, as the single calls would. */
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
  const restated = (error: unknown, path: unknown, dest: unknown): unknown =>
    withoutStack(() => toPathError(error, failedStep(ability, error), String(path), destAt ? String(dest) : undefined));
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
        (error) => rejectFromCaller(restated(error, path, b)),
      );
    } catch (error) {
      throw fromCaller(restated(error, path, b), exposed);
    }
  };
  const exposed: Method = form === "sync" ? run : async (a, b, c, d) => run(a, b, c, d);
  return REFUSES in method ? Object.assign(exposed, { [REFUSES]: true }) : exposed;
}

function defineForm(bare: AnyFS, form: "async" | "sync"): Record<string, unknown> {
  const fs: Record<string, unknown> = {};
  for (const ability of ABILITIES) {
    if (!bare[ability] || ability === "watch") continue;
    const method: Method & { [MADE_WITH]?: object } = expose(bare, ability, form);
    if (STANDS_FOR[ability]) method[MADE_WITH] = fs;
    fs[ability] = method;
  }
  return fs;
}

/** `defineFS` where the abilities are known only at run time. */
export function defineAnyFS(bare: AnyFS, blocking?: AnyFS): WithSync {
  const fs = defineForm(bare, "async");
  if (bare.watch) fs.watch = bare.watch.bind(bare);
  if (blocking) fs.sync = defineForm(blocking, "sync");
  return fs as WithSync;
}

type Opening<M> = M extends (...args: never[]) => infer File ? Promise<DefinedFile<Awaited<File>>> : never;

/** What `defineFS` makes of the bare methods `B`: the same ones, as users know them. */
export type Defined<B> = {
  [K in keyof B as K & Ability]: K extends "open" | "openFile"
    ? (...args: Parameters<Abilities[K]>) => Opening<B[K]>
    : Abilities[K & Ability];
};

/**
 * Makes an FS from bare methods, which may block or wait, and which `Bare` and `BareFile` type. It checks arguments,
 * puts the caller's path into errors, orders an open file's calls, gives `EBADF` after `close`, and adds `using`.
 * `blocking` becomes the `sync` view.
 *
 * If your storage has identities, give `dev` and `ino` in `stat`. Copies use them to refuse a file as its own target,
 * and have to probe with a temporary file otherwise.
 */
export function defineFS<B extends AnyFS>(bare: B): Defined<B>;
export function defineFS<B extends AnyFS, S extends AnyFS>(bare: B, blocking: S): Defined<B> & SyncFS<Defined<S>>;
export function defineFS(bare: AnyFS, blocking?: AnyFS): object {
  const fs = defineAnyFS(bare, blocking);
  return printedAs(fs, "FS", () => `{ ${abilitiesOf(fs).join(", ")} }`);
}
