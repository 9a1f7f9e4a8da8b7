import { type AnyFile, type AnyFS, has, type Maybe, type Method, pathPositions } from "../core/any-fs.js";
import type { DirEntry, FileInfo, FS } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { basename, dirname, normalize } from "../core/paths.js";
import { defineWrapper } from "../define/define-wrapper.js";
import { forward, type Intercept } from "../define/forward.js";
import { after } from "../runtime/task.js";

/** One file of another FS. Its methods block. */
export interface Graft {
  fs: AnyFS;
  path: string;
}

const NULL_INFO: FileInfo = { name: "null", type: "other", size: 0, mode: 0o20666, mtimeMs: 0 };
const nothing = (): void => {};

function openNull(): AnyFile {
  const reading = { read: () => 0, readAt: () => 0, seek: () => 0, stat: () => NULL_INFO, close: nothing };
  return { ...reading, write: nothing, writeAt: nothing, truncate: nothing, fsync: nothing, chmod: nothing };
}

/** It is empty, and takes any write. */
export const NULL_DEVICE: Graft = {
  path: "/",
  fs: {
    open: openNull,
    openFile: openNull,
    stat: () => NULL_INFO,
    lstat: () => NULL_INFO,
    readFile: () => new Uint8Array(0),
    writeFile: nothing,
    access: (_, bits) => (bits & 1 ? fail("EACCES") : undefined),
    chmod: nothing,
    chown: nothing,
    utimes: nothing,
    readDir: () => fail("ENOTDIR"),
    readlink: () => fail("EINVAL"),
  },
};

/** `base` with single files put in, by their clean absolute paths. `mount` takes only directories. */
export function withGrafts(base: FS, grafts: Map<string, Graft>): FS {
  const graftAt = (path: unknown): Graft | undefined => grafts.get(normalize(`/${path}`));

  const listings = new Map<string, DirEntry[]>();
  for (const [path, graft] of grafts) {
    const listing = listings.get(dirname(path)) ?? [];
    listing.push({ name: basename(path), type: graft === NULL_DEVICE ? "other" : "file" });
    listings.set(dirname(path), listing);
  }

  function withGrafted(directory: string, entries: DirEntry[]): DirEntry[] {
    const own = entries.filter(({ name }) => !graftAt(`${directory}/${name}`));
    return [...own, ...(listings.get(normalize(`/${directory}`)) ?? [])];
  }

  const intercept: Intercept = (ability, args, next) => {
    const [first, second] = pathPositions(ability);
    const graft = ability !== "watch" && (graftAt(args[first]) ?? (second && graftAt(args[second])));
    if (!graft) {
      const result = next(args);
      return ability === "readDir"
        ? after(result as Maybe<DirEntry[]>, (all) => withGrafted(args[0] as string, all))
        : result;
    }
    if (ability === "realPath") return normalize(`/${args[0]}`);
    if (ability === "copyFile") fail("ENOTSUP");
    if (ability === "mkdir" || ability === "symlink") fail("EEXIST");
    if (second || !has(graft.fs, ability)) fail(graft === NULL_DEVICE ? "EACCES" : "EROFS");
    return (graft.fs[ability] as Method)(graft.path, ...args.slice(1));
  };

  return defineWrapper(base, { methods: (view) => forward(view, intercept) });
}
