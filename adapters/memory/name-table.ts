import type { Owner } from "./sparse-array.js";

const BUCKET_SIZE = 256;
const BITS = 4;

/** A directory's entries: a plain Map while small, then a hash tree of Maps, so a fork never copies a large one. */
export interface NameTable<T> {
  readonly owner: Owner;
  bucket: Map<string, T> | undefined;
  readonly parts: (NameTable<T> | undefined)[];
}

function partOf(key: string, depth: number): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return (hash << (depth * BITS)) >>> (32 - BITS);
}

export function getName<T>(table: NameTable<T> | undefined, key: string): T | undefined {
  let at = table;
  for (let depth = 0; at && !at.bucket; depth++) at = at.parts[partOf(key, depth)];
  return at?.bucket?.get(key);
}

/** Returns the table to use from now on. Undefined removes the key. */
export function setName<T>(
  table: NameTable<T> | undefined,
  key: string,
  value: T | undefined,
  owner: Owner,
  depth = 0,
): NameTable<T> {
  let own = table ?? { owner, bucket: new Map<string, T>(), parts: [] };
  if (own.owner !== owner) own = { owner, bucket: own.bucket && new Map(own.bucket), parts: own.parts.slice() };
  const { bucket } = own;
  if (!bucket) {
    const part = partOf(key, depth);
    own.parts[part] = setName(own.parts[part], key, value, owner, depth + 1);
  } else if (value === undefined) {
    bucket.delete(key);
  } else if (bucket.set(key, value).size > BUCKET_SIZE && depth * BITS < 32) {
    own.bucket = undefined;
    for (const [name, each] of bucket) setName(own, name, each, owner, depth);
  }
  return own;
}

export function forEachName<T>(table: NameTable<T> | undefined, visit: (value: T, key: string) => void): void {
  if (table?.bucket) table.bucket.forEach(visit);
  else for (const part of table?.parts ?? []) forEachName(part, visit);
}
