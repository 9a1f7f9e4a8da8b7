import { type AnyFS, has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { factsOf, type StorageFacts } from "../../core/facts.js";
import { identityOf } from "../../core/info.js";
import type { Task } from "../../runtime/task.js";
import { parentOf } from "../support/native-paths.js";
import { factAt, keepsModesOf } from "../support/probe.js";
import type { Ends } from "./ends.js";
import { inEnd } from "./failed-end.js";
import { writesWhole } from "./overwrite.js";

/** What is known of the storage at one end of a copy. Undefined is unknown, which is never taken for no. */
export interface Traits {
  readonly kind: StorageFacts["kind"];
  readonly keepsModes: boolean | undefined;
  readonly keepsTimes: boolean | undefined;
  readonly timeStepMs: number | undefined;
  readonly keepsLinks: boolean | undefined;
  /** Whether a link to a directory may pass for that directory. */
  readonly hidesLinks: boolean;
  readonly keepsIdentities: boolean | undefined;
  readonly ignoresCase: boolean | undefined;
  /** Whether its etags come from the bytes, and so tell a change. Elsewhere only the times can. */
  readonly etagsShowChange: boolean | undefined;
  /** Whether it may show files of other storage, as an overlay, a mount or a wrapper that moves paths does. */
  readonly borrowsFiles: boolean | undefined;
  /** Whether each file appears whole or not at all. */
  readonly writesWhole: boolean;
}

function* traitsAt(fs: AnyFS, dir: string, isWritten: boolean, info?: FileInfo): Task<Traits> {
  const kind = yield* factAt(fs, dir, "kind");
  const holdsOnlyBytes = kind === "bucket" || kind === "store";
  const sets = (ability: "chmod" | "utimes"): boolean => has(fs, ability) && !holdsOnlyBytes;
  const { mounts, mayMovePaths, ignoresCase } = factsOf(fs);
  // The target of a dry run may be read-only.
  const linking = isWritten && has(fs, "openFile") ? "symlink" : "readlink";
  return {
    kind,
    // A source may hold what it cannot set, as an archive does.
    keepsModes: isWritten ? sets("chmod") : keepsModesOf(fs),
    keepsTimes: sets("utimes") || (isWritten ? false : undefined),
    timeStepMs: yield* factAt(fs, dir, "timeStepMs"),
    // A mount has every ability, though only what is mounted further down may have links.
    keepsLinks: has(fs, linking) && (isWritten && holdsOnlyBytes ? undefined : true),
    hidesLinks: !has(fs, "lstat") && !holdsOnlyBytes,
    keepsIdentities: info && identityOf(info) !== undefined,
    // What is mounted further down may differ.
    ignoresCase: mounts ? undefined : kind !== "bucket" && ignoresCase,
    etagsShowChange: kind && holdsOnlyBytes,
    borrowsFiles: (yield* factAt(fs, dir, "borrowsFiles")) ?? (kind && !mounts && !mayMovePaths ? false : undefined),
    writesWhole: writesWhole(fs),
  };
}

/** `source` describes `ends.from`. */
export function* traitsOf({ fromFs, from, toFs, to }: Ends, source: FileInfo): Task<[source: Traits, target: Traits]> {
  const dirOf = (path: string): string => (source.type === "directory" ? path : parentOf(path));
  return [yield* inEnd("source", traitsAt(fromFs, dirOf(from), false, source)), yield* traitsAt(toFs, dirOf(to), true)];
}
