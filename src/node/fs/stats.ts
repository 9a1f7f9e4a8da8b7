import type { DirEntry, FileInfo, FileType } from "../../contracts.js";
import { Typed } from "../typed.js";
import { constants } from "./builtin.js";

const TYPE_BITS = { file: constants.S_IFREG, directory: constants.S_IFDIR, symlink: constants.S_IFLNK, other: 0 };

export class Stats extends Typed {
  dev: number;
  mode: number;
  nlink: number;
  uid: number;
  gid: number;
  rdev = 0;
  blksize = 4096;
  ino: number;
  size: number;
  blocks: number;
  atimeMs: number;
  mtimeMs: number;
  ctimeMs: number;
  birthtimeMs: number;
  declare atime: Date;
  declare mtime: Date;
  declare ctime: Date;
  declare birthtime: Date;

  // Made at first use, as in Node 22 and later.
  static {
    for (const name of ["atime", "mtime", "ctime", "birthtime"] as const) {
      const store = (stats: Stats, value: Date): Date =>
        Object.defineProperty(stats, name, { value, writable: true, enumerable: true, configurable: true })[name];
      Object.defineProperty(Stats.prototype, name, {
        enumerable: true,
        get(this: Stats) {
          return store(this, new Date(Math.round(Number(this[`${name}Ms`]))));
        },
        set(this: Stats, value: Date) {
          store(this, value);
        },
      });
    }
  }

  /** Without `info` it is all zeros, which is how `watchFile` shows a missing file. */
  constructor(info: FileInfo = { name: "", type: "other", size: 0, mode: 0, mtimeMs: 0, nlink: 0 }) {
    super();
    this.dev = info.dev ?? 0;
    this.mode = TYPE_BITS[info.type] | info.mode;
    this.nlink = info.nlink ?? 1;
    this.uid = info.uid ?? 0;
    this.gid = info.gid ?? 0;
    this.ino = info.ino ?? 0;
    this.size = info.size;
    this.blocks = Math.ceil(info.size / 4096) * 8;
    this.atimeMs = info.atimeMs ?? info.mtimeMs;
    this.mtimeMs = info.mtimeMs;
    this.ctimeMs = info.ctimeMs ?? info.mtimeMs;
    this.birthtimeMs = info.birthtimeMs ?? info.mtimeMs;
  }

  protected is(type: FileType): boolean {
    return (Number(this.mode) & constants.S_IFMT) === TYPE_BITS[type];
  }
}

/** Turns the numbers of `value` into bigints, in place. Times also get their `...Ns` form. */
export function withBigInts<T extends object>(value: T): T {
  const fields = value as Record<string, unknown>;
  for (const [key, number] of Object.entries(value)) {
    if (typeof number !== "number") continue;
    fields[key] = BigInt(Math.floor(number));
    if (key.endsWith("timeMs")) fields[key.replace("Ms", "Ns")] = BigInt(Math.round(number * 1000)) * 1000n;
  }
  return value;
}

export function toStats(info: FileInfo | undefined, options: unknown): Stats {
  const stats = new Stats(info);
  return (options as { bigint?: boolean } | undefined)?.bigint ? withBigInts(stats) : stats;
}

export class Dirent extends Typed {
  name: string | Buffer;
  parentPath: string;
  path: string;
  readonly #type: FileType;

  constructor(entry: DirEntry, parentPath: string, name: string | Buffer = entry.name) {
    super();
    this.name = name;
    this.parentPath = parentPath;
    this.path = parentPath;
    this.#type = entry.type;
  }

  protected is(type: FileType): boolean {
    return this.#type === type;
  }
}
