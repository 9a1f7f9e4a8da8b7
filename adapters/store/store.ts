import { isBytes, kindOf } from "../../src/bytes.js";
import { codeOf, fail, isErrnoName, PathError } from "../../src/errors.js";
import { after, type Maybe, type Task, wait } from "../../src/kit/task.js";

/** Bytes by key. Each method may return a promise, and a `Map` is such a store. */
export interface Store {
  /** Undefined or null for a key that is not there. */
  get(key: string): Maybe<Uint8Array | undefined | null>;
  /** Takes effect whole or not at all, and may keep `bytes`. */
  set(key: string, bytes: Uint8Array): unknown;
  delete(key: string): unknown;
  /** Every key that starts with `prefix`, in any order. Others may be among them. */
  keys(prefix: string): Maybe<Iterable<string> | AsyncIterable<string>>;
}

/** A store whose methods return no promise. */
export interface BlockingStore extends Store {
  get(key: string): Uint8Array | undefined | null;
  keys(prefix: string): Iterable<string>;
}

export const NOTHING: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

function isFull(error: unknown): boolean {
  const { name, errcode } = Object(error) as { name?: string; errcode?: number };
  // As browsers, SQLite's drivers and node:sqlite say it.
  return name === "QuotaExceededError" || codeOf(error) === "SQLITE_FULL" || errcode === 13;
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

/** The store's own bytes: copy them before a change. */
export function* get(store: Store, key: string): Task<Uint8Array | undefined> {
  const value: unknown = (yield* asking(() => store.get(key))) ?? undefined;
  if (value === undefined || isBytes(value)) return value;
  if (kindOf(value) === "ArrayBuffer") return new Uint8Array(value as ArrayBuffer);
  return fail("EINVAL", `the store must hold a Uint8Array under each key, and gave ${kindOf(value)}`);
}

export function* set(store: Store, key: string, bytes: Uint8Array): Task<void> {
  yield* asking(() => store.set(key, bytes));
}

export function* remove(store: Store, key: string): Task<void> {
  yield* asking(() => store.delete(key));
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
