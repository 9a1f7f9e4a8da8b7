import { type End, PathError } from "../core/errors.js";
import { basename, isName } from "../core/paths.js";
import { entriesDownTo, type WalkEntry } from "../helpers/walk.js";

/** The keys of one end's bucket that no path can name, such as `a//b`. Each is a failure of its own. */
export class InvalidKeys {
  /** By what follows the end's own prefix. */
  private readonly reasons = new Map<string, string>();

  constructor(readonly end: End) {}

  readonly add = (path: string, reason: string): void => void this.reasons.set(path, reason);

  get hasAny(): boolean {
    return this.reasons.size > 0;
  }

  /** The paths of the directories that hold one. */
  get directories(): Set<string> {
    const ways = [...this.reasons.keys()].flatMap((path) => entriesDownTo(path, "file").slice(0, -1));
    return new Set(ways.map(({ path }) => path));
  }

  /** `skip` is asked about a key's valid names alone, as `a/b`. */
  *failures(skip: ((entry: WalkEntry) => boolean) | undefined): Iterable<[PathError, WalkEntry]> {
    for (const [path, why] of this.reasons) {
      const valid = path.split("/").filter(isName).join("/");
      if (skip && valid && entriesDownTo(valid, "file").some((entry) => skip(entry))) continue;
      const reason = `${why}; remove it${valid && `, or leave out ${JSON.stringify(valid)} with skip`}`;
      const error = new PathError("EINVAL", "mirror", path, { reason, end: this.end });
      yield [error, { path, name: basename(path), type: "file" }];
    }
  }
}
