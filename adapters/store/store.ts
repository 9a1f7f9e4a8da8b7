import type { Maybe } from "../../src/core/any-fs.js";
import { equalBytes, isBytes } from "../../src/core/bytes.js";
import { codeOf, fail, isErrnoName, kindOf, PathError } from "../../src/core/errors.js";
import { after, type Task, wait } from "../../src/runtime/task.js";

/**
 * Bytes by key. Each method may return a promise, and a `Map` is such a store. It makes three promises, which `checkFS`
 * tests:
 * - It throws on failure, and never drops or changes a value in silence, as a cache may. A `set` or `delete` that gives
 *   `false`, as Keyv's do, counts as a failure unless it took effect.
 * - It keeps keys as given, and does not fold their case, trim them, normalize them or cut them short.
 * - It lists all that it holds, and not just the first page.
 */
export interface Store {
  /** Undefined or null for a key that is not there. The bytes must not change afterwards. */
  get(key: string): Maybe<Uint8Array | undefined | null>;
  /** Takes effect whole or not at all, and may keep `bytes`. They are a `Buffer` where the platform has one. */
  set(key: string, bytes: Uint8Array): unknown;
  delete(key: string): unknown;
  /**
   * Every key that starts with `prefix`, in any order. Others may be among them. It is called for each new name, so
   * make it quick. A plain `Map` gets an index.
   */
  keys(prefix: string): Maybe<Iterable<string> | AsyncIterable<string>>;
}

/** A store whose methods return no promise. */
export interface BlockingStore extends Store {
  get(key: string): Uint8Array | undefined | null;
  keys(prefix: string): Iterable<string>;
}

export const NOTHING: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

function isFull(error: unknown): boolean {
  const { name, errcode, message } = Object(error) as Error & { errcode?: number };
  // As browsers, SQLite's drivers, node:sqlite and Redis say it.
  return name === "QuotaExceededError" || codeOf(error) === "SQLITE_FULL" || errcode === 13 || /^OOM /.test(message);
}

/** Gives a failure of the store an errno code, so that it reaches the caller with the path. */
function* asking<T>(ask: () => Maybe<T>): Task<T> {
  try {
    return yield* wait(ask());
  } catch (cause) {
    if (isErrnoName(codeOf(cause))) throw cause;
    if (isFull(cause)) throw new PathError("ENOSPC", "write", "", { cause });
    throw new PathError("EIO", "open", "", { cause, reason: `the store failed: ${Object(cause).message ?? cause}` });
  }
}

/** What a key holds. */
export interface Value {
  /** The store's own: copy them before a change. */
  bytes: Uint8Array;
  /** What the store gave, if that was not bytes. Such a value can be replaced or removed, but not read. */
  wrongKind?: string;
}

export function* get(store: Store, key: string): Task<Value | undefined> {
  const value: unknown = (yield* asking(() => store.get(key))) ?? undefined;
  if (value === undefined) return undefined;
  if (isBytes(value)) return { bytes: value };
  if (kindOf(value) === "ArrayBuffer") return { bytes: new Uint8Array(value as ArrayBuffer) };
  return { bytes: NOTHING, wrongKind: kindOf(value) };
}

export function checkReadable({ wrongKind }: Partial<Value>): void {
  if (wrongKind) fail("EINVAL", `the store must hold a Uint8Array under each key, and gave ${wrongKind}`);
}

// Some stores answer a failure with false. To others that means "was not there", so a look decides.

export function* set(store: Store, key: string, bytes: Uint8Array): Task<void> {
  if ((yield* asking(() => store.set(key, bytes))) !== false) return;
  const now = yield* get(store, key);
  if (!now || !equalBytes(now.bytes, bytes)) fail("EIO", "the store's set gave false, and did not store the value");
}

export function* remove(store: Store, key: string): Task<void> {
  const isKept = (yield* asking(() => store.delete(key))) === false && (yield* get(store, key));
  if (isKept) fail("EIO", "the store's delete gave false, and did not remove the value");
}

/** `store`, called in the way that the usual clients need. */
export function adaptedToClients(store: Store): Store {
  const { Buffer } = globalThis;
  return {
    get: (key) => store.get(key),
    // Those for Node take a Buffer for bytes, and would turn any other Uint8Array into text.
    set: (key, bytes) => store.set(key, Buffer ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) : bytes),
    delete: (key) => store.delete(key),
    // A prefix often goes unescaped into a pattern, of Redis or of SQL, where a bracket or a backslash would not match
    // itself. So the store is asked for the directory above such a name.
    keys: (prefix) => store.keys(prefix.replace(/[^/]*[[\\].*/s, "")),
  };
}

/** The first `limit` keys that lie below the directory `prefix`. Its own marker is not one. */
export function keysBelow(store: Store, prefix: string, limit = Infinity): Task<string[]> {
  const found: string[] = [];
  const isEnough = (key: string): boolean => key.startsWith(prefix) && key !== prefix && found.push(key) >= limit;
  const drain = async (keys: AsyncIterable<string>): Promise<string[]> => {
    for await (const key of keys) if (isEnough(key)) break;
    return found;
  };
  return asking(() =>
    after(store.keys(prefix), (keys) => {
      if (Symbol.asyncIterator in keys) return drain(keys);
      for (const key of keys) if (isEnough(key)) break;
      return found;
    }),
  );
}
