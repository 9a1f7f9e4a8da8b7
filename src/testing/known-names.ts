import type { AnyFS } from "../core/any-fs.js";
import { identityOf } from "../core/info.js";
import { foldCase, normalize } from "../core/paths.js";
import { readDirTask } from "../helpers/read-dir.js";
import { statTask, UNREACHABLE } from "../helpers/stat.js";
import { ignoring, type Task } from "../runtime/task.js";

/** What a look cannot find out, the call itself will say. */
export const UNKNOWN = [...UNREACHABLE, "ENOTSUP"];
/** A directory with fewer names is listed each time. */
const LARGE = 100;
const MOST_DIRECTORIES = 64;

interface Known {
  /** By folded name, its spelling, or null where there were several. Some may have been removed since. */
  spellings: Map<string, string | null>;
  /** How the directory looked after the last call that was noted. */
  stamp: string | undefined;
}

const keyOf = (dir: string): string => normalize(`/${dir}`);

function* stampOf(fs: AnyFS, dir: string): Task<string | undefined> {
  try {
    const info = yield* statTask(fs, dir);
    return `${identityOf(info)} ${info.size} ${info.nlink} ${info.mtimeMs} ${info.ctimeMs}`;
  } catch {
    // The call that came before has succeeded, and may have opened a file that must reach its caller.
    return undefined;
  }
}

function add({ spellings }: Known, name: string): void {
  const folded = foldCase(name);
  spellings.set(folded, spellings.has(folded) && spellings.get(folded) !== name ? null : name);
}

/** Remembers the names in large directories, so that filling one does not list it for each name. */
export class KnownNames {
  private readonly directories = new Map<string, Known>();

  /** True only if `dir` has no other spelling of `name`. False proves nothing. */
  *hasNoTwin(fs: AnyFS, dir: string, name: string): Task<boolean> {
    const known = this.directories.get(keyOf(dir));
    const spelling = known?.spellings.get(foldCase(name));
    if (!known?.stamp || (spelling !== undefined && spelling !== name)) return false;
    return known.stamp === (yield* stampOf(fs, dir));
  }

  *list(fs: AnyFS, dir: string): Task<string[] | undefined> {
    const names = (yield* ignoring(UNKNOWN, readDirTask(fs, dir)))?.map(({ name }) => name);
    this.directories.delete(keyOf(dir));
    if (!names || names.length < LARGE) return names;
    if (this.directories.size === MOST_DIRECTORIES) this.directories.clear();
    const known: Known = { spellings: new Map(), stamp: undefined };
    for (const name of names) add(known, name);
    this.directories.set(keyOf(dir), known);
    return names;
  }

  /** Comes after a call that may have made `name`, and after `hasNoTwin` or `list` for that call. */
  *note(fs: AnyFS, dir: string, name: string): Task<void> {
    const known = this.directories.get(keyOf(dir));
    if (!known) return;
    add(known, name);
    known.stamp = yield* stampOf(fs, dir);
  }
}
