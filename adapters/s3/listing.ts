import { fail } from "../../src/core/errors.js";
import { isName } from "../../src/core/paths.js";
import { forEachLimited, runAsync, wait } from "../../src/runtime/task.js";
import { type Bucket, isTooLong, type Version, versionOf } from "./bucket.js";

/** One page of a listing, with whole keys. */
export interface Page {
  objects: Version[];
  prefixes: string[];
  /** Those that the server listed though no key lies below them. */
  emptyPrefixes?: string[];
  /** Asks for the next page, if there is one. */
  token?: string | undefined;
}

interface Query {
  /** Rolls up all that lies below the next slash. */
  isShallow?: boolean;
  pageSize?: number;
  token?: string | undefined;
}

const CHECKS_IN_FLIGHT = 16;

async function pageAsListed(bucket: Bucket, prefix: string, { isShallow, pageSize, token }: Query): Promise<Page> {
  const page = await bucket.send("ListObjectsV2", {
    Prefix: prefix,
    Delimiter: isShallow ? "/" : undefined,
    MaxKeys: pageSize,
    ContinuationToken: token,
    // XML cannot carry every key.
    EncodingType: "url",
  });
  const decode = (text = ""): string =>
    page.EncodingType === "url" ? decodeURIComponent(text.replaceAll("+", " ")) : text;
  const next = page.NextContinuationToken;
  if (page.IsTruncated && (!next || next === token)) fail("EIO", "the listing is cut short with no way on");
  return {
    objects: (page.Contents ?? []).map((object) => versionOf(decode(object.Key), object.Size ?? 0, object)),
    prefixes: (page.CommonPrefixes ?? []).map(({ Prefix }) => decode(Prefix)),
    token: page.IsTruncated ? next : undefined,
  };
}

/** Those of `prefixes`, which start with `top`, that have no key. One page of keys answers for most. */
async function emptyAmong(bucket: Bucket, top: string, prefixes: string[]): Promise<Set<string>> {
  const empty = new Set(prefixes);
  const { objects, token } = await pageAsListed(bucket, top, {});
  for (const { key } of objects) empty.delete(key.slice(0, key.indexOf("/", top.length) + 1));
  const check = async (prefix: string): Promise<unknown> => (await holdsKeys(bucket, prefix)) && empty.delete(prefix);
  if (token || bucket.quirks.cutsDeepListings)
    await runAsync(forEachLimited([...empty], CHECKS_IN_FLIGHT, (prefix) => wait(check(prefix))));
  return empty;
}

export async function pageOf(bucket: Bucket, prefix: string, query: Query): Promise<Page> {
  const page = await pageAsListed(bucket, prefix, query);
  if (page.prefixes.length === 0 || !bucket.quirks.listsEmptyPrefixes) return page;
  const empty = await emptyAmong(bucket, prefix, page.prefixes);
  return { ...page, prefixes: page.prefixes.filter((each) => !empty.has(each)), emptyPrefixes: [...empty] };
}

/** A deep listing that is made of one shallow listing for each directory. */
async function* pagesByDirectory(bucket: Bucket, prefix: string): AsyncIterable<Page> {
  let token: string | undefined;
  do {
    const page = await pageAsListed(bucket, prefix, { isShallow: true, token });
    yield { objects: page.objects, prefixes: [] };
    for (const each of page.prefixes) yield* pagesByDirectory(bucket, each);
    token = page.token;
  } while (token);
}

export async function* pagesOf(bucket: Bucket, prefix: string, query: Query = {}): AsyncIterable<Page> {
  const mayBeCut = () => !query.isShallow && bucket.quirks.cutsDeepListings;
  let token: string | undefined;
  do {
    const page = mayBeCut() ? undefined : await pageOf(bucket, prefix, { ...query, token });
    // It may have been the first reply, which tells the server.
    if (!page || mayBeCut()) return yield* pagesByDirectory(bucket, prefix);
    yield page;
    token = page.token;
  } while (token);
}

/** Up to `count` of the keys that start with `prefix`. */
export async function firstKeys(bucket: Bucket, prefix: string, count: number): Promise<string[]> {
  const keys: string[] = [];
  if (isTooLong(prefix)) return keys;
  for await (const { objects } of pagesOf(bucket, prefix, { pageSize: count })) {
    if (keys.push(...objects.map(({ key }) => key)) >= count) break;
  }
  return keys.slice(0, count);
}

export async function holdsKeys(bucket: Bucket, prefix: string): Promise<boolean> {
  return (await firstKeys(bucket, prefix, 1)).length > 0;
}

/** The prefix of the directory that holds a key or a prefix. */
export function parentOf(key: string): string {
  return key.slice(0, key.lastIndexOf("/", key.length - 2) + 1);
}

/** A directory's objects and prefixes by name, from its shallow listing, or undefined if no key starts with `prefix`. */
export async function entriesOf(
  prefix: string,
  pages: AsyncIterable<Page> | Iterable<Page>,
  invalid: (key: string, why: string, isPrefix: boolean) => void,
): Promise<Map<string, Version | string> | undefined> {
  const entries = new Map<string, Version | string>();
  let isThere = false;
  const add = (key: string, name: string, object?: Version): void => {
    if (!isName(name)) invalid(key, "is no valid path", !object);
    else if (entries.has(name)) invalid(key, "makes one name both a file and a directory", !object);
    else entries.set(name, object ?? key);
  };
  for await (const { objects, prefixes } of pages) {
    isThere ||= objects.length + prefixes.length > 0;
    // A directory's marker is no entry, unless it holds bytes that no path could reach.
    for (const each of objects)
      if (each.key !== prefix || each.size > 0) add(each.key, each.key.slice(prefix.length), each);
    for (const key of prefixes) add(key, key.slice(prefix.length, -1));
  }
  return isThere ? entries : undefined;
}
