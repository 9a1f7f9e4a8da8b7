// The stored layout: a file is its path, without a leading slash. A directory is any prefix that ends in a slash,
// and is also kept as that key with no bytes, so that it outlives its last entry.
import { type Location, locateTask, type NameTree, type Purpose } from "../../src/adapter/locate.js";
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { type OpenFlags, parseFlags } from "../../src/core/flags.js";
import { isName } from "../../src/core/paths.js";
import { ignoring, start, type Task } from "../../src/runtime/task.js";
import { Draft, type Version } from "./draft.js";
import { Stamps } from "./stamps.js";
import { checkReadable, get, keysBelow, NOTHING, remove, type Store, set, type Value } from "./store.js";

export type StoreEntry = { type: "directory"; key: string } | ({ type: "file"; key: string } & Value);

/** A store as a tree. The caller keeps calls that change it from overlapping with any other. */
export class KeySpace implements NameTree<StoreEntry> {
  readonly root: StoreEntry = { type: "directory", key: "" };
  /** The files that are open and still have their name. A new one is here before it is in the store. */
  private readonly drafts = new Map<string, Draft>();

  private readonly stamps = new Stamps();

  constructor(private readonly store: Store) {}

  lookUp(dir: StoreEntry, name: string): StoreEntry | undefined | Promise<StoreEntry | undefined> {
    return start(this.entryAt(dir.key + name));
  }

  private *fileAt(key: string): Task<StoreEntry | undefined> {
    const draft = this.drafts.get(key);
    const value = draft?.isDirty ? { bytes: draft.bytes } : yield* get(this.store, key);
    return value && { type: "file", key, ...value };
  }

  private *entryAt(key: string): Task<StoreEntry | undefined> {
    const file = yield* this.fileAt(key);
    if (file) return file;
    const dir = `${key}/`;
    const isDirectory = (yield* get(this.store, dir)) || (yield* this.below(dir, 1)).length > 0;
    return isDirectory ? { type: "directory", key: dir } : undefined;
  }

  private *below(dir: string, limit?: number): Task<string[]> {
    const keys = yield* keysBelow(this.store, dir, limit);
    for (const { key, isDirty } of this.drafts.values()) if (isDirty && key.startsWith(dir)) keys.push(key);
    return keys;
  }

  private locate(path: string, purpose: Purpose): Task<Location<StoreEntry>> {
    return locateTask(this, path, purpose);
  }

  *find(path: string): Task<StoreEntry> {
    // A plain path is its own key, which saves asking for each directory on the way.
    const key = path[0] === "/" ? path.slice(1) : path;
    const file = key.split("/").every(isName) ? yield* this.fileAt(key) : undefined;
    const entry = file ?? ((yield* this.locate(path, "r")).entry as StoreEntry);
    if (entry.type === "file") checkReadable(entry);
    return entry;
  }

  infoOf(entry: StoreEntry): FileInfo {
    return this.stamps.infoOf(entry.key, entry.type === "file" ? entry.bytes : undefined);
  }

  /** A draft that is being written has no etag, which would take a pass over its bytes after each write. */
  infoOfDraft({ key, bytes, isDirty }: Draft, version: Version): FileInfo {
    if (version.bytes) return this.stamps.infoOf(key, version.bytes);
    if (!isDirty) return this.stamps.infoOf(key, bytes);
    return { ...this.stamps.infoOf(key, NOTHING), size: bytes.length, etag: undefined };
  }

  *list({ type, key: dir }: StoreEntry): Task<DirEntry[]> {
    if (type !== "directory") fail("ENOTDIR");
    const entries = new Map<string, DirEntry>();
    for (const key of yield* this.below(dir)) {
      const slash = key.indexOf("/", dir.length);
      const name = key.slice(dir.length, slash < 0 ? undefined : slash);
      const type = slash < 0 ? "file" : "directory";
      if (!isName(name)) fail("EINVAL", `the store's key ${JSON.stringify(key)} is no plain path`);
      if ((entries.get(name)?.type ?? type) !== type)
        fail("EINVAL", `the store's key ${JSON.stringify(dir + name)} is both a file and a directory`);
      entries.set(name, { name, type });
    }
    return [...entries.values()];
  }

  *mkdir(path: string): Task<void> {
    const { dir, name } = yield* this.locate(path, "mkdir");
    yield* set(this.store, `${dir.key + name}/`, new Uint8Array(0));
  }

  *remove(path: string): Task<void> {
    const { dir, entry } = yield* this.locate(path, "remove");
    const { type, key } = entry as StoreEntry;
    if (type === "directory" && (yield* this.below(key, 1)).length > 0) fail("ENOTEMPTY");
    yield* remove(this.store, key);
    this.drafts.delete(key);
    this.stamps.noteRemoval(key);
    if (dir.key !== "") yield* ignoring(["ENOSPC", "EDQUOT", "EIO"], this.keepDirectory(dir.key));
  }

  /** Marks an implied directory that has lost its last key. A full store may refuse, and must still be emptied. */
  private *keepDirectory(dir: string): Task<void> {
    const isThere = (yield* get(this.store, dir)) || (yield* keysBelow(this.store, dir, 1)).length > 0;
    if (!isThere) yield* set(this.store, dir, new Uint8Array(0));
  }

  /** The bytes that a file starts from. Those who have it open are told of a save by someone else. */
  private startOf(key: string, entry: StoreEntry | undefined, truncates: boolean): Uint8Array {
    const value = entry?.type === "file" ? entry : { bytes: NOTHING };
    if (!truncates) checkReadable(value);
    this.drafts.get(key)?.catchUp(value.bytes);
    return value.bytes;
  }

  /** One `set`, so a failure leaves the file as it was. With `replaces`, those who have it open keep the old one. */
  *writeWhole(path: string, bytes: Uint8Array, flags: OpenFlags, replaces = false): Task<void> {
    const { dir, name, entry } = yield* this.locate(path, flags);
    const { truncate, append } = parseFlags(flags);
    const old = this.startOf(dir.key + name, entry, truncate);
    const draft = new Draft(dir.key + name, truncate ? NOTHING : old);
    draft.write(bytes, append ? draft.size : 0);
    yield* this.put(draft, replaces);
  }

  private *put({ key, bytes }: Draft, replaces = false): Task<void> {
    const stored = new Uint8Array(bytes);
    yield* set(this.store, key, stored);
    this.stamps.noteWrite(key);
    if (replaces) this.drafts.delete(key);
    else this.drafts.get(key)?.reset(stored);
  }

  /** A draft that must be given to `close`, or else a directory. */
  *open(path: string, flags: OpenFlags): Task<Draft | StoreEntry> {
    const { write, truncate } = parseFlags(flags);
    const { dir, name, entry } = write
      ? yield* this.locate(path, flags)
      : { dir: this.root, name: "", entry: yield* this.find(path) };
    if (entry?.type === "directory") return entry;
    const key = entry?.key ?? dir.key + name;
    const stored = this.startOf(key, entry, truncate);
    const draft = this.drafts.get(key) ?? new Draft(key, stored);
    this.drafts.set(key, draft);
    draft.users++;
    if (write) draft.writers++;
    if (truncate || !entry) draft.resize(0);
    return draft;
  }

  *flush(draft: Draft): Task<void> {
    if (draft.isDirty && this.drafts.get(draft.key) === draft) yield* this.put(draft);
  }

  *close(draft: Draft, isWriter: boolean, publishes = isWriter): Task<void> {
    draft.users--;
    if (isWriter) draft.writers--;
    try {
      if (publishes) yield* this.flush(draft);
    } finally {
      const hasName = this.drafts.get(draft.key) === draft;
      // What the store did not get, and nobody will offer it again, must not show as the file's contents.
      if (hasName && draft.writers === 0) draft.reset();
      if (hasName && draft.users === 0) this.drafts.delete(draft.key);
    }
  }
}
