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
import { readDirTask } from "../helpers/read-dir.js";
import { realPathTask } from "../helpers/real-path.js";
import { UNREACHABLE } from "../helpers/stat.js";
import { destinationOf } from "../helpers/support/destination.js";
import { parentOf } from "../helpers/support/native-paths.js";
import { windowsObjection, withSlashes } from "../helpers/support/windows-names.js";
import { Lock } from "../runtime/lock.js";
import { ignoring, start, type Task, wait } from "../runtime/task.js";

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

/** What a look cannot find out, the call itself will say. */
const UNKNOWN = [...UNREACHABLE, "ENOTSUP"];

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

/** Why the name that a call would make is not portable, if it is not. */
function* objection(fs: AnyFS, op: Ability, args: unknown[]): Task<string | undefined> {
  const paths = pathsOf(op, args);
  const given = yield* withSlashes(fs, paths.at(-1) as string);
  const follows = lastLinkOf(op, args, paths.length - 1) === "create";
  const path = (follows && (yield* ignoring(UNKNOWN, destinationOf(fs, given)))?.[0]) || given;
  const [dir, name] = [parentOf(path), basename(path)];
  const siblings = isName(name) && (yield* ignoring(UNKNOWN, readDirTask(fs, dir)))?.map((entry) => entry.name);
  if (siblings === false || siblings?.includes(name)) return undefined;
  const refusal = windowsObjection(name);
  if (refusal) return `Windows cannot have the name ${JSON.stringify(name)}: ${refusal}`;

  const folded = foldCase(name);
  const source = op === "rename" ? (paths[0] as string) : undefined;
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
function guarded(fs: AnyFS, names: Ability[], lock?: Lock): AnyFS {
  function* make(op: Ability, args: unknown[], next: (args: unknown[]) => unknown): Task<unknown> {
    const reason = yield* objection(fs, op, args);
    if (reason) throw new PathError("EINVAL", "", "", { reason, cause: { code: UNPORTABLE_CODE } });
    return yield* wait(next(args));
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
 * length of a path is not checked. Each write lists its directory, so thousands of files in one directory are slow.
 */
export function portable<F extends FS>(fs: F): F;
export function portable(fs: FS & WithSync & { fork?(...args: unknown[]): FS }): object {
  checked("portable", "", () => checkFileSystem(fs));
  // `wrap` takes apart a shortcut that would get round a replaced method.
  const names = MAKING.filter((name) => has(fs, name) && !bypassedBy(fs, name));
  const wrapped = wrap(fs, { ...guarded(fs, names, new Lock()), ...(fs.sync && { sync: guarded(fs.sync, names) }) });
  const fork = fs.fork?.bind(fs);
  if (fork) Object.assign(wrapped, { fork: (...args: unknown[]) => portable(fork(...args)) });
  return printedAs(wrapped, `portable(${labelOf(fs)})`);
}
