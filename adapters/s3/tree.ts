import type { ListedEntry, ReadDirOptions } from "../../src/core/abilities.js";
import type { FileInfo } from "../../src/core/contracts.js";
import { fail, PathError } from "../../src/core/errors.js";
import type { CopyMkdirOptions, Original } from "../../src/core/fast-paths.js";
import { completeInfo } from "../../src/core/info.js";
import { dirname } from "../../src/core/paths.js";
import { seekableDirectoryMethods } from "../../src/io/file-constructors.js";
import { type Bucket, isTooLong, type Version } from "./bucket.js";
import { checksumOf } from "./checksums.js";
import { copyObject } from "./copy.js";
import { type Doomed, deleteObjects, holdName } from "./delete.js";
import { headObject, type OpenObject, openObject } from "./download.js";
import { isDenied, isMissing, isMissingOrDenied, unless } from "./errors.js";
import {
  checkHeaders,
  type Headers,
  markerSettings,
  overKeeping,
  storageHeadersOf,
  uploadSettings,
} from "./headers.js";
import { entriesOf, firstKeys, holdsKeys, type Page, pageOf, pagesOf, parentOf } from "./listing.js";
import { partSizeFor } from "./multipart.js";
import { Upload } from "./upload.js";
import { checkDirectoryName, type WriteGuard } from "./write-guard.js";

/** What all the calls of one `s3FS` share. */
export interface Layout {
  /** Empty, or ending in a slash. */
  root: string;
  guard: WriteGuard;
  partSize: number;
  headers: ((path: string) => Headers | undefined) | undefined;
  overridesOnCopy: boolean | undefined;
  onInvalidKey: ((key: string) => void) | undefined;
}

/** An object, a directory, or nothing. */
export type KeyContents = Version | "directory" | undefined;

const UNTOLD = "permission denied, or nothing is there: without s3:ListBucket the store does not say which";

/** Whether the failure may only mean that nothing is there. */
export function isUntold(error: unknown): boolean {
  return error instanceof PathError && error.reason === UNTOLD;
}

/** Keys as a tree. Every path here is clean and absolute. */
export class KeyTree {
  constructor(
    readonly bucket: Bucket,
    protected readonly layout: Layout,
  ) {}

  /** The same tree, with every request ended by the signal. */
  until(signal: AbortSignal | undefined): KeyTree {
    return signal ? new KeyTree(this.bucket.until(signal), this.layout) : this;
  }

  protected keyOf(path: string): string {
    return this.layout.root + path.slice(1);
  }

  protected prefixOf(path: string): string {
    return path === "/" ? this.layout.root : `${this.keyOf(path)}/`;
  }

  /** What `get` makes of the object at `path`, or else whether a directory is there. */
  private async objectOr<T>(path: string, get: (key: string) => Promise<T>): Promise<T | "directory" | undefined> {
    const { bucket } = this;
    const [key, prefix] = [this.keyOf(path), this.prefixOf(path)];
    let refusal: unknown;
    try {
      if (path !== "/") return await get(key);
    } catch (error) {
      if (isDenied(error)) refusal = error;
      else if (!isMissing(error)) throw error;
    }
    const below = await unless(isDenied, firstKeys(bucket, prefix, 1));
    // The root is there even when it is empty, as long as the bucket is.
    if (below?.length || path === "/") return "directory";
    if (!below && (await unless(isMissingOrDenied, bucket.send("HeadObject", { Key: prefix })))) return "directory";
    if (!refusal) return undefined;
    // A right to list only some prefixes gives no 404 either.
    const first = below && bucket.listsAnyPrefix && (await unless(isDenied, firstKeys(bucket, key, 1)));
    if (!first) throw new PathError("EACCES", "s3", "", { cause: Object(refusal).cause, reason: UNTOLD });
    if (first[0] === key) throw refusal;
    return undefined;
  }

  find(path: string): Promise<KeyContents> {
    return this.objectOr(path, (key) => headObject(this.bucket, key));
  }

  /** As `find`, where a directory or nothing is more likely: one listing shows all three. */
  private async findByListing(path: string): Promise<KeyContents> {
    if (!this.bucket.listsAnyPrefix) return this.find(path);
    const key = this.keyOf(path);
    const page = await unless(isDenied, pageOf(this.bucket, key, { isShallow: true, pageSize: 100 }));
    const found = page?.objects.find((object) => object.key === key);
    if (found || page?.prefixes.includes(`${key}/`)) return found ?? "directory";
    return page && !page.token ? undefined : this.find(path);
  }

  async stat(path: string): Promise<FileInfo> {
    const found = (await this.find(path)) ?? fail("ENOENT");
    return this.bucket.info(found === "directory" ? this.prefixOf(path) : found);
  }

  protected async openKey(key: string): Promise<OpenObject> {
    const [file, { size, etag }] = await openObject(this.bucket, key);
    // The GET of a real directory may be answered as that of an empty file, and only the HEAD rightly.
    if (size === 0 && (!etag || this.bucket.quirks.keepsDirectories))
      await this.bucket.send("HeadObject", { Key: key });
    return file;
  }

  async open(path: string): Promise<OpenObject> {
    const found = (await this.objectOr(path, (key) => this.openKey(key))) ?? fail("ENOENT");
    if (found !== "directory") return found;
    return seekableDirectoryMethods(() => this.readDir(path), await this.bucket.info(this.prefixOf(path)));
  }

  protected async listing(path: string): Promise<AsyncIterable<Page> | Iterable<Page>> {
    return pagesOf(this.bucket, this.prefixOf(path), { isShallow: true });
  }

  /** Takes a key or a prefix that a listing cannot show as an entry. */
  protected invalid(key: string, why: string, _isPrefix: boolean): void {
    if (this.layout.onInvalidKey) this.layout.onInvalidKey(key);
    else fail("EINVAL", `the key ${JSON.stringify(key)} ${why}; remove it, or set onInvalidKey to list the rest`);
  }

  private async entryOf(name: string, what: Version | string, stat: boolean | undefined): Promise<ListedEntry> {
    const type = typeof what === "string" ? "directory" : "file";
    return stat ? { name, type, info: { ...(await this.bucket.info(what)), name } } : { name, type };
  }

  async readDir(path: string, options?: ReadDirOptions): Promise<ListedEntry[]> {
    const entries = await entriesOf(this.prefixOf(path), await this.listing(path), this.invalid.bind(this));
    if (entries || path === "/")
      return Promise.all(Array.from(entries ?? [], ([name, what]) => this.entryOf(name, what, options?.stat)));
    const found = await unless(isUntold, this.findByListing(path));
    // A server that is not known for it has listed a prefix with no key. A walk that was led here goes on.
    return found === "directory" ? [] : fail(found ? "ENOTDIR" : "ENOENT");
  }

  /** The user's headers for a file that may be written there, and what to call when that write has ended. */
  private async prepare(path: string): Promise<[Headers, release: () => void]> {
    if (path === "/") fail("EISDIR");
    if (isTooLong(this.keyOf(path))) fail("ENAMETOOLONG");
    const headers = checkHeaders(this.layout.headers?.(path.slice(1)));
    return [headers, await this.layout.guard.claim(this.bucket, this.keyOf(path))];
  }

  /** What `create` is to be told of a file that will hold just these bytes. */
  originalOf(bytes: Uint8Array): Original | undefined {
    const checksum = bytes.length > this.layout.partSize ? checksumOf(bytes)?.md5 : undefined;
    return checksum === undefined ? undefined : { ...completeInfo({ size: bytes.length }), checksum };
  }

  /** `original` describes the file that this is to be a copy of. */
  async create(path: string, isExclusive: boolean, original?: Original): Promise<Upload> {
    const size = original?.size ?? 0;
    const checksum = original?.checksum === undefined ? undefined : { md5: original.checksum, size };
    const partSize = partSizeFor(size, this.layout.partSize);
    // Where the store does not tell, the conditional write will.
    if (isExclusive && (await unless(isUntold, this.find(path)))) fail("EEXIST");
    const keeping = await this.bucket.keepingOf(original);
    const [given, onEnd] = await this.prepare(path);
    const settings = uploadSettings(path, overKeeping(given, keeping), original?.headers);
    return new Upload(this.bucket, this.keyOf(path), settings, partSize, size, isExclusive, { checksum, onEnd });
  }

  /** Has the server copy a file. Gives what it copied, or undefined if it will not. */
  async copyTo(from: string, target: KeyTree, to: string): Promise<Version | undefined> {
    if (!(await this.bucket.sharesServiceWith(target.bucket))) return undefined;
    const source = await this.find(from);
    if (typeof source !== "object") return undefined;
    const [given, release] = await target.prepare(to);
    const headers = target.layout.overridesOnCopy ? given : storageHeadersOf(given);
    const isCopied = await copyObject(this.bucket, source, target.bucket, target.keyOf(to), headers).finally(release);
    return isCopied ? source : undefined;
  }

  /** What stands in the way of a new directory. */
  protected async obstacle(path: string): Promise<KeyContents> {
    if (path === "/") return "directory";
    const found = await this.findByListing(path);
    if (found !== "directory" || this.bucket.quirks.listsEmptyPrefixes) return found;
    // It must agree with `stat`, which goes by the keys, on a server that we do not know too.
    return (await unless(isDenied, holdsKeys(this.bucket, this.prefixOf(path)))) === false ? undefined : found;
  }

  async mkdir(path: string, options?: CopyMkdirOptions): Promise<void> {
    const { guard } = this.layout;
    const prefix = this.prefixOf(path);
    const obstacle = await this.obstacle(path).catch((error) => (isUntold(error) ? "untold" : Promise.reject(error)));
    if (obstacle && obstacle !== "untold") fail("EEXIST");
    if (!guard.knows(parentOf(prefix))) {
      const parent = await this.find(dirname(path)).catch((error) => isUntold(error) || Promise.reject(error));
      if (!parent || typeof parent === "object") fail(parent ? "ENOTDIR" : "ENOENT");
      guard.sawDirectory(parentOf(prefix));
    }
    if (this.bucket.quirks.hidesBelowDeleted) await checkDirectoryName(this.bucket, prefix);
    await this.mark(path, options);
    guard.madeDirectory(prefix, !obstacle);
  }

  protected async mark(path: string, _options?: CopyMkdirOptions): Promise<void> {
    const settings = markerSettings(this.layout.headers, `${path.slice(1)}/`);
    await this.bucket.send("PutObject", { ...settings, Key: this.prefixOf(path), Body: new Uint8Array(0) });
  }

  async remove(path: string): Promise<void> {
    if (path === "/") fail("EBUSY");
    let Key = this.keyOf(path);
    const found = (await this.find(path)) ?? fail("ENOENT");
    if (found === "directory") {
      Key = this.prefixOf(path);
      const keys = await firstKeys(this.bucket, Key, 2);
      if (keys.length !== 1 || keys[0] !== Key) fail(keys.length === 0 ? "ENOENT" : "ENOTEMPTY");
    }
    await this.bucket.send("DeleteObject", { Key });
    await holdName(this.bucket, Key).finally(() => this.layout.guard.noteRemoval());
  }

  /** Goes on past keys that cannot be deleted, and then reports each of them. */
  async removeAll(path: string): Promise<void> {
    if (path === "/") fail("EBUSY");
    const { bucket, layout } = this;
    const failures: PathError[] = [];
    const removeEach = async (doomed: Doomed[]): Promise<void> => {
      const anyVersion = doomed.map(({ key }) => ({ key }));
      for (const [key, error] of await deleteObjects(bucket, anyVersion))
        failures.push(new PathError(error.code, "remove", key.slice(layout.root.length), error));
    };
    const removeBelow = async (): Promise<void> => {
      for await (const { objects } of pagesOf(bucket, this.prefixOf(path))) await removeEach(objects);
    };
    try {
      const file = await unless(isMissingOrDenied, headObject(bucket, this.keyOf(path)));
      // A file needs no right to list.
      if (!isTooLong(this.prefixOf(path))) await (file ? unless(isDenied, removeBelow()) : removeBelow());
      // With no right to read it, only a listing shows it.
      if (typeof (file ?? (await this.findByListing(path))) === "object") await removeEach([{ key: this.keyOf(path) }]);
    } finally {
      layout.guard.noteRemoval();
    }
    const [first] = failures;
    if (!first) return;
    const reason = `${failures.length} of its keys could not be deleted, the first with: ${first.reason}`;
    throw new PathError(first.code, "removeAll", path, { reason, cause: new AggregateError(failures, reason) });
  }
}
