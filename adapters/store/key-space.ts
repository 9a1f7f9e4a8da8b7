// The stored layout: a file is its path, without a leading slash. A directory is any prefix that ends in a slash,
// and is also kept as that key with no bytes, so that it outlives its last entry.
import { type Location, locateTask, type NameTree, type Purpose } from "../../src/adapter/locate.js";
import type { DirEntry, FileInfo } from "../../src/contracts.js";
import { fail } from "../../src/errors.js";
import { type OpenFlags, parseFlags } from "../../src/flags.js";
import { start, type Task } from "../../src/kit/task.js";
import { isName } from "../../src/paths.js";
import { Draft } from "./draft.js";
import { Stamps } from "./stamps.js";
import { get, keysBelow, NOTHING, remove, type Store, set } from "./store.js";

export type Entry = { type: "directory"; key: string } | { type: "file"; key: string; bytes: Uint8Array };

/** A store as a tree. The caller keeps calls that change it from overlapping with any other. */
export class KeySpace implements NameTree<Entry> {
  readonly root: Entry = { type: "directory", key: "" };
  /** The files that are open and still have their name. A new one is here before it is in the store. */
  private readonly drafts = new Map<string, Draft>();

  private readonly stamps = new Stamps();

  constructor(private readonly store: Store) {}

  lookUp(dir: Entry, name: string): Entry | undefined | Promise<Entry | undefined> {
    return start(this.entryAt(dir.key + name));
  }

  private *fileAt(key: string): Task<Entry | undefined> {
    const draft = this.drafts.get(key);
    const bytes = draft?.isDirty ? draft.bytes : yield* get(this.store, key);
    return bytes && { type: "file", key, bytes };
  }

  private *entryAt(key: string): Task<Entry | undefined> {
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

  private locate(path: string, purpose: Purpose): Task<Location<Entry>> {
    return locateTask(this, path, purpose);
  }

  *find(path: string): Task<Entry> {
    // A plain path is its own key, which saves asking for each directory on the way.
    const key = path[0] === "/" ? path.slice(1) : path;
    const file = key.split("/").every(isName) ? yield* this.fileAt(key) : undefined;
    return file ?? ((yield* this.locate(path, "r")).entry as Entry);
  }

  infoOf(entry: Entry): FileInfo {
    return this.stamps.infoOf(entry.key, entry.type === "file" ? entry.bytes : undefined);
  }

  /** A draft that is being written has no etag, which would take a pass over its bytes after each write. */
  infoOfDraft({ key, bytes, isDirty }: Draft): FileInfo {
    if (!isDirty) return this.stamps.infoOf(key, bytes);
    return { ...this.stamps.infoOf(key, NOTHING), size: bytes.length, etag: undefined };
  }

  *list({ type, key: dir }: Entry): Task<DirEntry[]> {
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
    const { type, key } = entry as Entry;
    if (type === "directory" && (yield* this.below(key, 1)).length > 0) fail("ENOTEMPTY");
    if (dir.key !== "" && !(yield* get(this.store, dir.key))) yield* set(this.store, dir.key, new Uint8Array(0));
    yield* remove(this.store, key);
    this.drafts.delete(key);
    this.stamps.noteRemoval(key);
  }

  /** One `set`, so a failure leaves the file as it was. With `replaces`, those who have it open keep the old one. */
  *writeWhole(path: string, bytes: Uint8Array, flags: OpenFlags, replaces = false): Task<void> {
    const { dir, name, entry } = yield* this.locate(path, flags);
    const { truncate, append } = parseFlags(flags);
    const draft = new Draft(dir.key + name, entry?.type === "file" && !truncate ? entry.bytes : NOTHING);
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
  *open(path: string, flags: OpenFlags): Task<Draft | Entry> {
    const { write, truncate } = parseFlags(flags);
    const { dir, name, entry } = write
      ? yield* this.locate(path, flags)
      : { dir: this.root, name: "", entry: yield* this.find(path) };
    if (entry?.type === "directory") return entry;
    const key = entry?.key ?? dir.key + name;
    const draft = this.drafts.get(key) ?? new Draft(key, NOTHING);
    if (!draft.isDirty) draft.reset(entry?.bytes ?? NOTHING);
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
      // What the store did not get, and nobody will offer it again, must not show as the file's contents.
      const isOver = draft.users === 0 || (draft.isDirty && draft.writers === 0);
      if (isOver && this.drafts.get(draft.key) === draft) this.drafts.delete(draft.key);
    }
  }
}
