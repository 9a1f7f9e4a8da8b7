import { wrap } from "../adapter/wrap.js";
import type { Ability, WriteOptions } from "../core/abilities.js";
import { type AnyFS, has, pathsOf, type WithSync } from "../core/any-fs.js";
import { checkFileSystem } from "../core/arguments.js";
import type { FS } from "../core/contracts.js";
import { UNPORTABLE_CODE } from "../core/error-kinds.js";
import { checked, PathError } from "../core/errors.js";
import { parseFlags } from "../core/flags.js";
import { lastLinkOf } from "../core/last-link.js";
import { basename, foldCase, isName } from "../core/paths.js";
import { bypassedBy } from "../core/shortcuts.js";
import { forward } from "../define/forward.js";
import { labelOf, printedAs } from "../define/printing.js";
import { realPathTask } from "../helpers/real-path.js";
import { destinationOf } from "../helpers/support/destination.js";
import { parentOf } from "../helpers/support/native-paths.js";
import { windowsObjection, withSlashes } from "../helpers/support/windows-names.js";
import { Lock } from "../runtime/lock.js";
import { ignoring, start, type Task, wait } from "../runtime/task.js";
import { KnownNames, UNKNOWN } from "./known-names.js";

const MAKING: readonly Ability[] = [
  "openFile",
  "writeFile",
  "replaceFile",
  "copyFile",
  "mkdir",
  "symlink",
  "link",
  "rename",
];

function mayCreate(op: Ability, args: unknown[]): boolean {
  if (op === "openFile") return parseFlags(args[1] as string).create;
  return op !== "writeFile" || parseFlags((args[2] as WriteOptions | undefined)?.flags ?? "w").create;
}

function clash(name: string, twin: string): string {
  const [quoted, other] = [name, twin].map((each) => JSON.stringify(each));
  if (name.normalize() === twin.normalize())
    return `macOS takes ${quoted} for ${other}, which is there already: they differ only in Unicode form`;
  const systems = name.toUpperCase() === twin.toUpperCase() ? "Windows and macOS take" : "macOS takes";
  return `${systems} ${quoted} for ${other}, which is there already: they differ only in case`;
}

/** The path of the name that a call would make. */
function* madeBy(fs: AnyFS, op: Ability, args: unknown[]): Task<string> {
  const paths = pathsOf(op, args);
  const given = yield* withSlashes(fs, paths.at(-1) as string);
  const follows = lastLinkOf(op, args, paths.length - 1) === "create";
  return (follows && (yield* ignoring(UNKNOWN, destinationOf(fs, given)))?.[0]) || given;
}

/** Why `path` is not portable, if it is not. `source` is what is renamed to it. */
function* objection(fs: AnyFS, known: KnownNames, path: string, source: string | undefined): Task<string | undefined> {
  const [dir, name] = [parentOf(path), basename(path)];
  const refusal = windowsObjection(name);
  if (!refusal && (yield* known.hasNoTwin(fs, dir, name))) return undefined;
  const siblings = yield* known.list(fs, dir);
  if (!isName(name) || siblings?.includes(name)) return undefined;
  if (refusal) return `Windows cannot have the name ${JSON.stringify(name)}: ${refusal}`;

  const folded = foldCase(name);
  for (const twin of siblings?.filter((each) => foldCase(each) === folded) ?? []) {
    // Every system lets a rename change the spelling of a name.
    const isRespelt =
      source !== undefined &&
      basename(source) === twin &&
      (yield* realPathTask(fs, parentOf(source))) === (yield* realPathTask(fs, dir));
    if (!isRespelt) return clash(name, twin);
  }
  return undefined;
}

/** With `lock`, two calls that overlap cannot both find their names free. */
function guarded(fs: AnyFS, names: Ability[], known: KnownNames, lock?: Lock): AnyFS {
  function* make(op: Ability, args: unknown[], next: (args: unknown[]) => unknown): Task<unknown> {
    const path = yield* madeBy(fs, op, args);
    const reason = yield* objection(fs, known, path, op === "rename" ? (args[0] as string) : undefined);
    if (reason) throw new PathError("EINVAL", "", "", { reason, cause: { code: UNPORTABLE_CODE } });
    const result = yield* wait(next(args));
    yield* known.note(fs, parentOf(path), basename(path));
    return result;
  }
  return forward(
    fs,
    (op, args, next) => {
      if (!mayCreate(op, args)) return next(args);
      return lock ? lock.exclusive(() => start(make(op, args, next))) : start(make(op, args, next));
    },
    names,
  );
}

/**
 * `fs`, but it fails with `EINVAL` rather than make a name that Windows or macOS would refuse or change, or would take
 * for a sibling's. Names that are there already can be used.
 *
 * It refuses device names such as `NUL` and `aux.txt`, control characters and `<>:"\|?*`, a final dot or space, and a
 * name that differs from a sibling only in case or Unicode form. A `rename` may change a name's own spelling. The
 * length of a path is not checked. A directory of 100 names or more is listed again only when its times show a change,
 * so a name that is made there past the wrapper can go unseen.
 */
export function portable<F extends FS>(fs: F): F;
export function portable(fs: FS & WithSync & { fork?(...args: unknown[]): FS }): object {
  checked("portable", "", () => checkFileSystem(fs));
  // `wrap` takes apart a shortcut that would get round a replaced method.
  const names = MAKING.filter((name) => has(fs, name) && !bypassedBy(fs, name));
  const known = new KnownNames();
  const wrapped = wrap(fs, {
    ...guarded(fs, names, known, new Lock()),
    ...(fs.sync && { sync: guarded(fs.sync, names, known) }),
  });
  const fork = fs.fork?.bind(fs);
  if (fork) Object.assign(wrapped, { fork: (...args: unknown[]) => portable(fork(...args)) });
  return printedAs(wrapped, `portable(${labelOf(fs)})`);
}
