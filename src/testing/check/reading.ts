import type { FullFile } from "../../core/abilities.js";
import { type AnyFS, has } from "../../core/any-fs.js";
import type { DirEntry, FileInfo } from "../../core/contracts.js";
import { byName } from "../../core/info.js";
import { basename, childPath } from "../../core/paths.js";
import { listsOwnInfos } from "../../core/shortcuts.js";
import { lstatTask } from "../../helpers/stat.js";
import { fill } from "../../io/read.js";
import { readAll } from "../../io/read-all.js";
import { runAsync } from "../../runtime/task.js";
import { refuses, type Subject, same, using } from "./case.js";

type Checks = Record<string, () => Promise<unknown>>;

export function contentsOf(fs: Subject, path: string): Promise<Uint8Array> {
  return using(fs.open(path), (file) => readAll(file));
}

function plainListing(entries: DirEntry[]): DirEntry[] {
  return entries.map(({ name, type }) => ({ name, type })).sort(byName);
}

export async function listingOf(fs: Subject, path: string): Promise<DirEntry[]> {
  return plainListing(await using(fs.open(path), async (dir) => dir.readDir()));
}

function core({ type, size, mode, mtimeMs }: FileInfo): unknown {
  return { type, size, mode, mtimeMs };
}

/** What holds for a file and for a directory. */
function commonChecks(fs: Subject, path: string, type: string): Checks {
  const statOf = (spelling: string): Promise<FileInfo> => using(fs.open(spelling), async (file) => file.stat());
  return {
    async "stat describes the entry"() {
      const info = await statOf(path);
      same("type", info.type, type);
      if (path !== ".") same("name", info.name, basename(path));
      for (const key of ["size", "mode", "mtimeMs"] as const)
        same(`${key} is a number`, Number.isFinite(info[key]), true);
      same("mode holds permission bits only", info.mode, info.mode & 0o7777);
      if (has(fs, "stat")) same("the stat shortcut", core(await fs.stat(path)), core(info));
      if (has(fs, "lstat")) same("lstat", core(await fs.lstat(path)), core(info));
    },
    async "a leading ./ or / names the same entry"() {
      // On the whole host an absolute path has no other such spelling.
      for (const lead of /^([a-z]:)?\//i.test(path) ? [] : ["./", "/"])
        same(lead + path, core(await statOf(lead + path)), core(await statOf(path)));
    },
    async "a closed file refuses use"() {
      const file = await fs.open(path);
      await file.close();
      await file.close();
      await refuses("stat after close", "EBADF", () => file.stat());
      await refuses("read after close", "EBADF", () => file.read(new Uint8Array(1)));
    },
  };
}

async function checkSeek(file: FullFile, whole: Uint8Array): Promise<void> {
  const middle = whole.length >> 1;
  same("seek from the end", await file.seek(0, "end"), whole.length);
  same("seek from the start", await file.seek(middle), middle);
  same("bytes after a seek", await readAll(file), whole.subarray(middle));
  same("seek from the position", await file.seek(-whole.length, "current"), 0);
  await refuses("a seek before the start", "EINVAL", () => file.seek(-1));
}

async function checkReadAt(file: FullFile, whole: Uint8Array): Promise<void> {
  const middle = whole.length >> 1;
  const into = new Uint8Array(whole.length + 1);
  same("readAt across the end", into.subarray(0, await file.readAt(into, middle)), whole.subarray(middle));
  same("readAt past the end", await file.readAt(into, whole.length + 1), 0);
  same("bytes after readAt, which must not move the position", await readAll(file), whole);
}

export function fileChecks(fs: Subject, path: string): Checks {
  const withFile = async (check: (file: FullFile, whole: Uint8Array) => Promise<unknown>): Promise<unknown> => {
    const whole = await contentsOf(fs, path);
    return using(fs.open(path), (file) => check(file, whole));
  };
  return {
    ...commonChecks(fs, path, "file"),
    "small reads give the same bytes, then 0": () =>
      withFile(async (file, whole) => {
        const into = new Uint8Array(whole.length + 1);
        let count = 0;
        for (const end of [1, 3, 6, into.length]) count += await runAsync(fill(file, into.subarray(count, end)));
        same("bytes", into.subarray(0, count), whole);
        same("a read at the end", await file.read(into), 0);
        const { size } = await file.stat();
        // A file that cannot seek may be a stream that does not know its size.
        if (size > 0 || has(file, "seek")) same("size", size, whole.length);
      }),
    "reads take effect in the order they were made": () =>
      withFile(async (file, whole) => {
        const buffers = Array.from(whole.subarray(0, 3), () => new Uint8Array(1));
        await Promise.all(buffers.map((into) => file.read(into)));
        const bytes = Uint8Array.from(buffers, (into) => into[0] ?? 0);
        same("bytes", bytes, whole.subarray(0, 3));
      }),
    "seek moves the position": () => withFile(async (file, whole) => has(file, "seek") && checkSeek(file, whole)),
    "readAt reads anywhere": () => withFile(async (file, whole) => has(file, "readAt") && checkReadAt(file, whole)),
    async "readFile gives the caller's own copy"() {
      if (!has(fs, "readFile")) return;
      const whole = await contentsOf(fs, path);
      const bytes = await fs.readFile(path);
      same("bytes", bytes, whole);
      bytes.set(bytes.map((byte) => ~byte));
      same("bytes after the result was changed", await fs.readFile(path), whole);
    },
    "nothing lies under a file": () => refuses("open", "ENOTDIR|ENOENT", () => fs.open(`${path}/x`)),
  };
}

export function directoryChecks(fs: Subject, path: string): Checks {
  return {
    ...commonChecks(fs, path, "directory"),
    async "readDir(limit) pages through the listing"() {
      const whole = await listingOf(fs, path);
      same("the number of distinct names", new Set(whole.map(({ name }) => name)).size, whole.length);
      const paged: DirEntry[] = [];
      await using(fs.open(path), async (dir) => {
        for (let page = await dir.readDir(2); page.length > 0; page = await dir.readDir(2)) {
          same("a page is within the limit", page.length <= 2, true);
          same("the pages end", paged.push(...page) <= whole.length, true);
        }
      });
      same("entries", plainListing(paged), whole);
      if (has(fs, "readDir")) same("the readDir shortcut", plainListing(await fs.readDir(path)), whole);
    },
    async "an info in the listing is what lstat gives"() {
      const entries = listsOwnInfos(fs) ? await (fs as AnyFS).readDir?.(path, { stat: true }) : [];
      for (const { name, info } of entries?.slice(0, 20) ?? [])
        if (info) same(name, core(info), core(await runAsync(lstatTask(fs, childPath(path, name)))));
    },
    "a directory has no bytes": () => refuses("read", "EISDIR", () => contentsOf(fs, path)),
    async "a missing name is ENOENT, with the caller's path"() {
      const missing = childPath(path, "no such entry");
      const error = await refuses("open", "ENOENT", () => fs.open(missing));
      same("the error's path", (error as { path?: string }).path, missing);
      if (has(fs, "stat")) await refuses("stat", "ENOENT", () => fs.stat(missing));
      if (has(fs, "readFile")) await refuses("readFile", "ENOENT", () => fs.readFile(missing));
      if (has(fs, "readDir")) await refuses("readDir", "ENOENT", () => fs.readDir(missing));
    },
  };
}

export function linkChecks(fs: Subject, path: string): Checks {
  return {
    async "a link shows as one"() {
      if (has(fs, "lstat")) same("lstat's type", (await fs.lstat(path)).type, "symlink");
      if (has(fs, "readlink")) same("readlink's result", typeof (await fs.readlink(path)), "string");
    },
  };
}
