import type { DirEntry, FileInfo, SignalOptions } from "../../src/contracts.js";
import { fail, PathError } from "../../src/errors.js";
import { seekableDirectoryFace } from "../../src/files/constructors.js";
import { type OpenFlags, parseFlags } from "../../src/flags.js";
import type { FileFace } from "../../src/kit/face.js";
import { dirname, isName } from "../../src/paths.js";
import { type Bucket, unlessMissing } from "./bucket.js";
import { openObject } from "./download.js";
import { fromService } from "./errors.js";
import { Upload } from "./upload.js";
import { WriteGuard } from "./write-guard.js";

/** Keys as a tree. Every path here is clean and absolute. */
export class KeyTree {
  private readonly guard: WriteGuard;

  constructor(
    private readonly bucket: Bucket,
    /** Empty, or ending in a slash. */
    private readonly root: string,
    private readonly onInvalidKey: ((key: string) => void) | undefined,
  ) {
    this.guard = new WriteGuard(bucket, root);
  }

  private keyOf(path: string): string {
    return this.root + path.slice(1);
  }

  private prefixOf(path: string): string {
    return path === "/" ? this.root : `${this.keyOf(path)}/`;
  }

  private async fileInfo(path: string): Promise<FileInfo | undefined> {
    const Key = this.keyOf(path);
    const head = path === "/" ? undefined : await unlessMissing(this.bucket.send("HeadObject", { Key }));
    return head && this.bucket.info(Key, head);
  }

  /** The root is there even when it is empty, as long as the bucket is. */
  private async directoryInfo(path: string): Promise<FileInfo> {
    const prefix = this.prefixOf(path);
    const isThere = (await this.bucket.firstKeys(prefix, 1)).length > 0 || path === "/";
    return isThere ? this.bucket.info(prefix) : fail("ENOENT");
  }

  async stat(path: string): Promise<FileInfo> {
    return (await this.fileInfo(path)) ?? this.directoryInfo(path);
  }

  async open(path: string): Promise<FileFace> {
    const file = path === "/" ? undefined : await unlessMissing(openObject(this.bucket, this.keyOf(path)));
    return file ?? seekableDirectoryFace(() => this.readDir(path), await this.directoryInfo(path));
  }

  private invalid(key: string, why: string): void {
    if (this.onInvalidKey) this.onInvalidKey(key);
    else fail("EINVAL", `the key ${JSON.stringify(key)} ${why}; remove it, or set onInvalidKey to list the rest`);
  }

  async readDir(path: string): Promise<DirEntry[]> {
    const prefix = this.prefixOf(path);
    const entries = new Map<string, DirEntry>();
    let isThere = path === "/";
    const add = (key: string, name: string, type: DirEntry["type"]): void => {
      if (!isName(name)) this.invalid(key, "is no valid path");
      else if (entries.has(name)) this.invalid(key, "makes one name both a file and a directory");
      else entries.set(name, { name, type });
    };
    for await (const { objects, prefixes } of this.bucket.pages(prefix, "/")) {
      isThere ||= objects.length + prefixes.length > 0;
      // A directory's marker is no entry, unless it holds bytes that no path could reach.
      for (const { key, size } of objects) if (key !== prefix || size > 0) add(key, key.slice(prefix.length), "file");
      for (const key of prefixes) add(key, key.slice(prefix.length, -1), "directory");
    }
    return isThere ? [...entries.values()] : fail((await this.fileInfo(path)) ? "ENOTDIR" : "ENOENT");
  }

  async openFile(path: string, flags: OpenFlags): Promise<FileFace> {
    const { read, write, append, exclusive } = parseFlags(flags);
    if (!write) return this.open(path);
    if (read || append) fail("ENOTSUP", 'an object can only be written whole, with "w" or "wx"');
    if (exclusive && (await unlessMissing(this.stat(path)))) fail("EEXIST");
    if (path === "/") fail("EISDIR");
    await this.guard.checkFile(this.keyOf(path));
    return new Upload(this.bucket, this.keyOf(path), exclusive);
  }

  async mkdir(path: string): Promise<void> {
    if (await unlessMissing(this.stat(path))) fail("EEXIST");
    if ((await this.stat(dirname(path))).type !== "directory") fail("ENOTDIR");
    await this.bucket.send("PutObject", { Key: this.prefixOf(path), Body: new Uint8Array(0) });
    this.guard.forget();
  }

  async remove(path: string): Promise<void> {
    if (path === "/") fail("EBUSY");
    let Key = this.keyOf(path);
    if (!(await this.fileInfo(path))) {
      Key = this.prefixOf(path);
      const keys = await this.bucket.firstKeys(Key, 2);
      if (keys.length !== 1 || keys[0] !== Key) fail(keys.length === 0 ? "ENOENT" : "ENOTEMPTY");
    }
    await this.bucket.send("DeleteObject", { Key });
    this.guard.forget();
  }

  /** Goes on past keys that cannot be deleted, and then reports each of them. */
  async removeAll(path: string, options?: SignalOptions): Promise<void> {
    if (path === "/") fail("EBUSY");
    const failures: PathError[] = [];
    const removeBatch = async (keys: string[]): Promise<void> => {
      const Delete = { Objects: keys.map((Key) => ({ Key })), Quiet: true };
      const { Errors = [] } = await this.bucket.send("DeleteObjects", { Delete }, options?.signal);
      for (const { Key = "", Code, Message = Code } of Errors) {
        failures.push(
          fromService(Object.assign(new Error(Message), { name: Code }), "remove", Key.slice(this.root.length)),
        );
      }
    };
    try {
      for await (const { objects } of this.bucket.pages(this.prefixOf(path), undefined, undefined, options?.signal)) {
        if (objects.length > 0) await removeBatch(objects.map(({ key }) => key));
      }
      if (await this.fileInfo(path)) await removeBatch([this.keyOf(path)]);
    } finally {
      this.guard.forget();
    }
    const [first] = failures;
    if (!first) return;
    const reason = `${failures.length} of its keys could not be deleted, the first with: ${first.reason}`;
    throw new PathError(first.code, "removeAll", path, { reason, cause: new AggregateError(failures, reason) });
  }
}
