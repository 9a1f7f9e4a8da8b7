import type { FullFS, RemoveAllFS } from "../../src/core/abilities.js";
import type { Bare } from "../../src/core/any-fs.js";
import type { SignalOptions } from "../../src/core/contracts.js";
import { fail, Refusal } from "../../src/core/errors.js";
import { parseFlags } from "../../src/core/flags.js";
import { childPath } from "../../src/core/paths.js";
import { watchEvents } from "../../src/define/watch-events.js";
import type { Job } from "../../src/runtime/job.js";
import { start } from "../../src/runtime/task.js";
import type { Inode } from "./inode.js";
import { chmod, chown, fsync, type NamedInode, utimes, write } from "./inode-calls.js";
import { link, mkdir, open, remove, removeAll, rename, symlink, targetOf } from "./name-calls.js";
import { OpenFile } from "./open-file.js";
import { copyPages } from "./pages.js";
import { checkAccess, READ } from "./permissions.js";
import { ROOT_INO, type Volume, type Watcher } from "./volume.js";

/** Node's limit for reading a file whole. */
const MAX_WHOLE_FILE = 2 ** 31 - 1;

/** What the async helper gives to `removeAll`, through any wrapper, so that a large tree goes in slices. */
export interface JobOptions extends SignalOptions {
  job?: Job | undefined;
}

/** A file's bytes, in a buffer of their own. */
export function readWhole(volume: Volume, node: Inode): Uint8Array {
  if (node.type === "directory") throw new Refusal("EISDIR", undefined, "read");
  if (node.size > MAX_WHOLE_FILE) throw new Refusal("EFBIG", "too large to read whole (2 GiB)", "read");
  volume.markRead(node);
  return copyPages(node.pages, node.size);
}

/** A volume's bare methods. All of them block, but a `removeAll` that is given a job. */
export function engine(volume: Volume): Bare<FullFS & Omit<RemoveAllFS, "open">> {
  const find = (path: string, follow = true): NamedInode =>
    targetOf(volume, volume.resolve(path, follow ? "follow" : "nofollow"));
  const stat = (path: string, follow: boolean) => {
    const { node, name } = find(path, follow);
    return volume.info(node, name);
  };
  const openFile = (path: string, flags: string, mode?: number): OpenFile => {
    const access = parseFlags(flags);
    return new OpenFile(volume, open(volume, path, access, mode), access);
  };

  return {
    open: (path) => openFile(path, "r"),
    openFile: (path, flags, options) => openFile(path, flags, options?.mode),
    stat: (path) => stat(path, true),
    lstat: (path) => stat(path, false),
    mkdir: (path, options) => mkdir(volume, path, options?.mode),
    remove: (path) => remove(volume, path),
    removeAll: (path, options?: JobOptions) => start(removeAll(volume, path, options?.job)),
    rename: (from, to) => rename(volume, from, to),
    symlink: (target, path) => symlink(volume, target, path),
    link: (existing, path) => link(volume, existing, path),
    chmod: (path, mode) => chmod(volume, find(path), mode),
    chown: (path, uid, gid, options) => chown(volume, find(path, options?.follow), uid, gid),
    utimes: (path, atimeMs, mtimeMs, options) => utimes(volume, find(path, options?.follow), atimeMs, mtimeMs),
    access: (path, bits) => checkAccess(volume.settings.user, find(path).node, bits),

    readFile: (path) => readWhole(volume, open(volume, path, parseFlags("r")).node),

    writeFile(path, bytes, options) {
      const access = parseFlags(options?.flags ?? "w");
      const target = open(volume, path, access, options?.mode);
      write(volume, target, bytes, access.append ? target.node.size : 0);
      if (access.writesThrough) fsync(volume, target);
    },

    readDir(path) {
      const dir = volume.resolve(path, "follow").existing(true);
      checkAccess(volume.settings.user, dir, READ);
      return volume.list(dir);
    },

    readlink(path) {
      const { node } = find(path, false);
      return node.type === "symlink" ? node.text : fail("EINVAL", "not a symbolic link");
    },

    realPath: (path) => `/${volume.namesBelow(ROOT_INO, find(path))?.join("/")}`,

    statfs(path) {
      find(path);
      const total = Math.min(volume.settings.capacity, 2 ** 53 - 1);
      return { total, free: Math.max(0, total - volume.used) };
    },

    watch: (path, options) =>
      watchEvents(path, options, ({ emit }) => {
        const { node } = find(path);
        checkAccess(volume.settings.user, node, READ);
        const watcher: Watcher = (kind, subject) => {
          if (subject === node.ino) return emit({ kind, path });
          if (typeof subject === "number" || !(options?.recursive || subject.dirIno === node.ino)) return;
          const names = volume.namesBelow(node.ino, subject);
          // The root is its own parent, with no name there.
          if (names && subject.name) emit({ kind, path: childPath(path, names.join("/")) });
        };
        volume.watchers.add(watcher);
        return () => volume.watchers.delete(watcher);
      }),
  };
}
