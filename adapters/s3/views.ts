// The two ends of one copy, move or mirror. Each asks the store for nothing twice.

import type { CopyEnd, CopyMkdirOptions, CopyView } from "../../src/core/fast-paths.js";
import { dirname, isWithin, normalize } from "../../src/core/paths.js";
import { defineFS } from "../../src/define/define-fs.js";
import type { Bucket, Version } from "./bucket.js";
import { startMd5, trustedMd5 } from "./checksums.js";
import { type Doomed, deleteObjects } from "./delete.js";
import { headObject, type OpenObject, openObject } from "./download.js";
import { isMissingOrDenied, unless } from "./errors.js";
import { etagCheck } from "./etags.js";
import { type Page, pagesOf, parentOf } from "./listing.js";
import { locate, methodsOf } from "./methods.js";
import { isUntold, type KeyContents, KeyTree, type Layout } from "./tree.js";

/** One deep listing as the shallow listing of each directory in it. */
async function byDirectory(top: string, pages: AsyncIterable<Page>): Promise<Map<string, Page>> {
  const directories = new Map<string, Page>();
  const at = (prefix: string): Page => {
    let page = directories.get(prefix);
    if (!page) {
      page = { objects: [], prefixes: [] };
      directories.set(prefix, page);
      if (prefix !== top) at(prefix === "/" ? "" : parentOf(prefix)).prefixes.push(prefix);
    }
    return page;
  };
  for await (const { objects } of pages)
    for (const object of objects) at(object.key.slice(0, object.key.lastIndexOf("/") + 1)).objects.push(object);
  return directories;
}

class SourceTree extends KeyTree {
  /** By key: the version that the caller was last shown. */
  private readonly shown = new Map<string, Version>();
  private whole: { top: string; directories: Map<string, Page> } | undefined;
  /** From then on every answer is fresh. */
  private isRemoving = false;

  constructor(
    bucket: Bucket,
    layout: Layout,
    /** Whether all that lies below the first directory to be listed will be read. */
    private isWhole: boolean,
    private readonly onInvalidKey: CopyEnd["onInvalidKey"],
  ) {
    super(bucket, layout);
  }

  override async find(path: string): Promise<KeyContents> {
    const known = this.shown.get(this.keyOf(path));
    if (known || this.whole?.directories.has(this.prefixOf(path))) return known ?? "directory";
    const found = await super.find(path);
    if (typeof found === "object" && !this.isRemoving) this.shown.set(found.key, found);
    return found;
  }

  protected override async openKey(key: string): Promise<OpenObject> {
    if (!this.shown.has(key)) return super.openKey(key);
    const [file, version] = await openObject(this.bucket, key);
    if (this.shown.get(key)?.etag !== version.etag) this.shown.set(key, version);
    return file;
  }

  protected override async listing(path: string): Promise<AsyncIterable<Page> | Iterable<Page>> {
    const prefix = this.prefixOf(path);
    if (this.isWhole && !this.isRemoving) {
      this.isWhole = false;
      this.whole = { top: prefix, directories: await byDirectory(prefix, pagesOf(this.bucket, prefix)) };
      for (const { objects } of this.whole.directories.values())
        for (const object of objects) this.shown.set(object.key, object);
    }
    if (!this.whole || !prefix.startsWith(this.whole.top)) return super.listing(path);
    const page = this.whole.directories.get(prefix);
    return page ? [page] : [];
  }

  protected override invalid(key: string, why: string, isPrefix: boolean): void {
    const { whole, onInvalidKey } = this;
    if (!whole || !onInvalidKey || this.layout.onInvalidKey) return void super.invalid(key, why, isPrefix);
    const tell = (each: string): void =>
      onInvalidKey(each.slice(whole.top.length), `the key ${JSON.stringify(each)} ${why}`);
    const tellBelow = (prefix: string): void => {
      const { objects, prefixes } = whole.directories.get(prefix) as Page;
      for (const object of objects) tell(object.key);
      prefixes.forEach(tellBelow);
    };
    if (isPrefix) tellBelow(key);
    else tell(key);
  }

  /** Of the version that was shown. Undefined if it has none, or cannot be asked. */
  async storedChecksum(path: string): Promise<string | undefined> {
    const key = this.keyOf(path);
    const shown = this.shown.get(key);
    const head = shown?.headers ? shown : await unless(isMissingOrDenied, headObject(this.bucket, key));
    if (!head || (shown && head.etag !== shown.etag)) return undefined;
    if (shown) this.shown.set(key, { ...head, mtimeMs: shown.mtimeMs });
    return trustedMd5(head);
  }

  /** Removes the files that are still as they were shown and the directories that they leave empty. Gives the rest. */
  async removeUnchanged(paths: readonly string[]): Promise<Set<string>> {
    const { whole, bucket } = this;
    const shown = new Map(this.shown);
    this.isRemoving = true;
    this.whole = undefined;
    this.shown.clear();
    if (!whole) return new Set(paths);
    const asked = new Set(paths.map((path) => (shown.has(this.keyOf(path)) ? this.keyOf(path) : this.prefixOf(path))));
    const doomed: Doomed[] = [];
    const staying = new Set<string>();
    const keep = (key: string): void => {
      for (let at = key; at.length >= whole.top.length && !staying.has(at); at = parentOf(at)) staying.add(at);
    };
    for await (const { objects } of pagesOf(bucket, whole.top)) {
      for (const { key, etag, mtimeMs } of objects) {
        const seen = shown.get(key);
        if (asked.has(key) && seen?.etag === etag && seen?.mtimeMs === mtimeMs) doomed.push({ key, etag });
        else keep(key);
      }
    }
    const going = doomed.filter(({ key }) => !staying.has(key));
    const failures = await deleteObjects(bucket, going).finally(() => this.layout.guard.noteRemoval());
    for (const key of failures.keys()) keep(key);
    const stays = (path: string): boolean =>
      !this.prefixOf(path).startsWith(whole.top) || staying.has(this.keyOf(path)) || staying.has(this.prefixOf(path));
    return new Set(paths.filter(stays));
  }
}

class TargetTree extends KeyTree {
  /** The number of the first listing made in this call. Older ones may guard a write, but not answer a `stat`. */
  private readonly oldest: number;
  /** Those that were found or marked, each with the count of removals until then. */
  private readonly directories = new Map<string, number>();
  /** Directories that have no marker, and may have no key yet. */
  private readonly implied = new Set<string>();

  constructor(
    bucket: Bucket,
    layout: Layout,
    private readonly top: string,
  ) {
    super(bucket, layout);
    this.oldest = layout.guard.serial;
  }

  /** Below the top, one listing answers for all the names in a directory. */
  private async findIn(path: string, otherwise: () => Promise<KeyContents>): Promise<KeyContents> {
    const { removals } = this.layout.guard;
    if (this.directories.get(path) === removals || this.implied.has(path)) return "directory";
    let found: KeyContents;
    if (path === this.top || !isWithin(this.top, path)) found = await otherwise();
    else if ((await this.find(dirname(path))) === "directory") {
      const { state, entries } = await this.layout.guard.look(this.bucket, this.prefixOf(dirname(path)), this.oldest);
      const file = entries.get(this.keyOf(path));
      if (typeof file === "object") found = file;
      else if (!file && entries.get(this.prefixOf(path))) found = "directory";
      else if (file || state !== "whole") found = await otherwise();
    }
    if (found === "directory") this.directories.set(path, removals);
    return found;
  }

  /** Where the store does not tell, the way to the target is taken to be there, and the target not to be. */
  override find(path: string): Promise<KeyContents> {
    return this.findIn(path, () =>
      super.find(path).catch((error) => {
        if (!isUntold(error)) throw error;
        return isWithin(this.top, path) ? undefined : "directory";
      }),
    );
  }

  protected override obstacle(path: string): Promise<KeyContents> {
    return this.findIn(path, () => super.obstacle(path));
  }

  protected override async mark(path: string, options?: CopyMkdirOptions): Promise<void> {
    if (options?.isImplied) return void this.implied.add(path);
    await super.mark(path);
    this.directories.set(path, this.layout.guard.removals);
  }

  /** A copy may clean up after an abort. */
  override remove(path: string): Promise<void> {
    return new KeyTree(this.bucket.unbound, this.layout).remove(path);
  }
}

/** What each picked file stands for. It is kept apart, so that one who holds it gets no way into the bucket. */
const picked = new WeakMap<object, [SourceTree, path: string]>();

export function copyView(bucket: Bucket, layout: Layout, end: CopyEnd): CopyView {
  const { path: top, role, signal, onInvalidKey } = end;
  const checksums = { start: startMd5, neededAbove: layout.partSize };
  if (role === "target") {
    const tree = new TargetTree(bucket.until(signal), layout, normalize(`/${top}`));
    return {
      ...defineFS(methodsOf(tree)),
      checksums,
      async copyPicked(to, file) {
        const [source, from = ""] = picked.get(file) ?? [];
        const copied = await source?.copyTo(from, tree, await locate(tree, to, "create"));
        return copied && source?.bucket.info(copied);
      },
    };
  }
  const tree = new SourceTree(bucket.until(signal), layout, role === "tree", onInvalidKey);
  return {
    ...defineFS(methodsOf(tree)),
    async pick(path) {
      const file = {};
      picked.set(file, [tree, await locate(tree, path)]);
      return file;
    },
    etagCheck: (info) => etagCheck(info, layout.partSize),
    checksums,
    storedChecksum: async (path) => tree.storedChecksum(await locate(tree, path)),
    async removeUnchanged(paths) {
      const located: string[] = [];
      for (const path of paths) located.push(await locate(tree, path));
      const left = await tree.removeUnchanged(located);
      return paths.filter((_, at) => left.has(located[at] as string));
    },
  };
}
