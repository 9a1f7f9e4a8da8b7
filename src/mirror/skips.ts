import { basename, childPath, foldCase, pathUnder } from "../core/paths.js";
import type { Ends } from "../helpers/copy/ends.js";
import { IN_ANY_CASE, type WalkEntry } from "../helpers/walk.js";
import { USUAL_SPELLINGS } from "./spellings.js";

export type EntryTest = (entry: WalkEntry) => boolean;

/** What the option `skip` leaves out at each end. */
export class Skips {
  /** `skip` may go by type, and what it leaves out of the source is no more missing there than the rest. */
  private readonly inSourceSoFar = new Set<string>();
  private readonly folded = new Set<string>();
  private inAnyCase: EntryTest | undefined;

  constructor(
    private readonly ends: Ends,
    private readonly skip: EntryTest,
    /** Calls a function of the caller's. */
    private readonly ask: (test: EntryTest, entry: WalkEntry) => boolean,
  ) {}

  /** For a path that is relative to the two ends. */
  readonly has: EntryTest = (entry) => this.ask(this.skip, entry);

  /** For an entry of the source's walk. */
  inSource(entry: WalkEntry): boolean {
    const path = pathUnder(this.ends.from, entry.path);
    const isSkipped = this.has({ ...entry, path });
    if (isSkipped) this.inSourceSoFar.add(path);
    if (isSkipped) this.folded.add(foldCase(path));
    return isSkipped;
  }

  inTarget(entry: WalkEntry): boolean {
    return this.inSourceSoFar.has(entry.path) || this.has(entry);
  }

  /** For a target that ignores case, which lists the entry as `names` below `dir`. Only those names are respelt. */
  inOtherCase(entry: WalkEntry, dir: string, names: string[]): boolean {
    if (this.folded.has(foldCase(entry.path))) return true;
    this.inAnyCase ??= Reflect.get(this.skip, IN_ANY_CASE)?.();
    if (this.inAnyCase) return this.ask(this.inAnyCase, { ...entry, path: entry.path.normalize() });
    return USUAL_SPELLINGS.some((spell) => {
      const path = pathUnder(this.ends.to, childPath(dir, names.map(spell).join("/")));
      return path !== entry.path && this.has({ ...entry, path, name: basename(path) });
    });
  }
}
