import { constants } from "../../../adapters/os/real-disk.js";
import { type AnyFile, type AnyFS, has } from "../../core/any-fs.js";
import { fail } from "../../core/errors.js";
import { type Access, type OpenFlags, parseFlags } from "../../core/flags.js";
import { lstatTask, statTask, UNREACHABLE, unlessMissing } from "../../helpers/stat.js";
import { openFileTask } from "../../helpers/support/calls.js";
import { ignoring, onFailure, type Task, wait } from "../../runtime/task.js";
import { integerArgument } from "./arguments.js";
import { wrongValue } from "./errors.js";

/** What an open asks for. `flags` is there when a flag string says just that. */
export interface Opening extends Access {
  flags?: OpenFlags | undefined;
  mustBeDirectory?: boolean;
  refusesLink?: boolean;
}

const STRINGS: OpenFlags[] = ["r", "r+", "w", "w+", "wx", "wx+", "a", "a+", "ax", "ax+", "rs", "rs+", "as", "as+"];
const byString = new Map<string, Opening>();

export function flagsArgument(value: unknown, fallback: OpenFlags): Opening {
  const flags = value ?? fallback;
  if (typeof flags === "number") return fromBits(integerArgument(flags, "flags", -(2 ** 31), 2 ** 31 - 1));
  try {
    const opening = byString.get(flags as string) ?? { ...parseFlags(flags as string), flags: flags as OpenFlags };
    byString.set(flags as string, opening);
    return opening;
  } catch {
    return wrongValue("flags", value);
  }
}

function fromBits(bits: number): Opening {
  const isSet = (flag: number | undefined): boolean => (bits & (flag ?? 0)) !== 0;
  const create = isSet(constants.O_CREAT);
  const exclusive = create && isSet(constants.O_EXCL);
  const access: Access = {
    read: !isSet(constants.O_WRONLY),
    write: isSet(constants.O_WRONLY | constants.O_RDWR),
    create,
    exclusive,
    truncate: isSet(constants.O_TRUNC),
    append: isSet(constants.O_APPEND),
    writesThrough: isSet(constants.O_SYNC),
  };
  const flags = STRINGS.find((each) =>
    Object.entries(parseFlags(each)).every(([key, value]) => access[key as keyof Access] === value),
  );
  return { ...access, flags, mustBeDirectory: isSet(constants.O_DIRECTORY), refusesLink: isSet(constants.O_NOFOLLOW) };
}

/** `openFile` where it works, since its files also have `fsync`, `chmod` and the like. */
function* openWith(fs: AnyFS, path: string, flags: OpenFlags, mode?: number): Task<AnyFile> {
  if (parseFlags(flags).write) return yield* openFileTask(fs, path, flags, mode);
  const full = has(fs, "openFile") ? yield* ignoring(["ENOTSUP", "EROFS"], openFileTask(fs, path, flags)) : undefined;
  return full ?? (yield* wait(fs.open(path)));
}

/** For flag bits that no string spells. The file may be opened more widely; the descriptor enforces the rest. */
function* openInSteps(fs: AnyFS, path: string, opening: Opening, mode: number): Task<AnyFile> {
  const { read, write, create, exclusive, truncate, append } = opening;
  const plus = read ? "+" : "";
  const creating = append ? "a" : "w";
  if (exclusive) return yield* openWith(fs, path, `${creating}x${plus}`, mode);
  // Whatever keeps stat from finding a file, an open that creates gives the right answer to.
  const info = yield* create ? ignoring(UNREACHABLE, statTask(fs, path)) : statTask(fs, path);
  if (!info) return yield* openWith(fs, path, `${creating}${plus}`, mode);
  if (!write && !truncate) return create && info.type === "directory" ? fail("EISDIR") : yield* openWith(fs, path, "r");
  if (!append && truncate) return yield* openWith(fs, path, `w${plus}`);
  if (!append) return yield* openWith(fs, path, "r+");
  const file = yield* openWith(fs, path, `a${plus}`);
  const empty = () => file.truncate?.(0);
  if (truncate) yield* onFailure(empty, () => file.close());
  return file;
}

export function* openTask(fs: AnyFS, path: string, opening: Opening, mode: number): Task<AnyFile> {
  if (opening.mustBeDirectory && opening.create) fail("EINVAL");
  if (opening.mustBeDirectory && (yield* (opening.refusesLink ? lstatTask : statTask)(fs, path)).type !== "directory")
    fail("ENOTDIR");
  if (opening.refusesLink && !opening.exclusive && !(opening.create && path.endsWith("/"))) {
    if ((yield* unlessMissing(lstatTask(fs, path)))?.type === "symlink") fail("ELOOP");
  }
  return yield* opening.flags ? openWith(fs, path, opening.flags, mode) : openInSteps(fs, path, opening, mode);
}
