import { builtinFs } from "../../../adapters/os/real-disk.js";
import type { FileInfo, FileType } from "../../core/contracts.js";

const TYPE_MASK = 0o170000;
/** An adapter does not say which kind of "other" an entry is, unless its mode holds these bits. */
const TYPE_BITS: Record<FileType, number> = { file: 0o100000, directory: 0o040000, symlink: 0o120000, other: 0 };
/** libuv's numbers for the types of a directory's entries. */
export const DIRENT_TYPES: Record<FileType, number> = { other: 0, file: 1, directory: 2, symlink: 3 };

const TIMES = ["atime", "mtime", "ctime", "birthtime"] as const;

/** Gives `prototype` a field that is made at first use. */
function lazily<T extends object>(prototype: T, name: string, make: (self: T) => unknown): void {
  const store = (self: T, value: unknown): unknown => {
    Object.defineProperty(self, name, { value, writable: true, enumerable: true, configurable: true });
    return value;
  };
  Object.defineProperty(prototype, name, {
    enumerable: true,
    configurable: true,
    get(this: T) {
      return store(this, make(this));
    },
    set(this: T, value: unknown) {
      store(this, value);
    },
  });
}

function nanoseconds(ms: number): bigint {
  return BigInt(Math.round(ms * 1000)) * 1000n;
}

/** Takes the arguments of Node's own, and is an instance of that too. */
export class Stats {
  declare atime: Date;
  declare mtime: Date;
  declare ctime: Date;
  declare birthtime: Date;

  static {
    Object.setPrototypeOf(Stats.prototype, builtinFs.Stats.prototype);
    for (const name of TIMES) {
      lazily(Stats.prototype, name, (stats) => new Date(Math.round(Number(stats[`${name}Ms`]))));
      if (!(`${name}Instant` in builtinFs.Stats.prototype)) continue;
      lazily(Stats.prototype, `${name}Instant`, (stats) => {
        const { Instant } = Reflect.get(globalThis, "Temporal");
        return new Instant(Reflect.get(stats, `${name}Ns`) ?? nanoseconds(stats[`${name}Ms`]));
      });
    }
  }

  constructor(
    public dev = 0,
    public mode = 0,
    public nlink = 0,
    public uid = 0,
    public gid = 0,
    public rdev = 0,
    public blksize = 0,
    public ino = 0,
    public size = 0,
    public blocks = 0,
    public atimeMs = 0,
    public mtimeMs = 0,
    public ctimeMs = 0,
    public birthtimeMs = 0,
  ) {}

  isFile(): boolean {
    return typeBitsOf(this) === TYPE_BITS.file;
  }
  isDirectory(): boolean {
    return typeBitsOf(this) === TYPE_BITS.directory;
  }
  isSymbolicLink(): boolean {
    return typeBitsOf(this) === TYPE_BITS.symlink;
  }
  isBlockDevice(): boolean {
    return typeBitsOf(this) === 0o060000;
  }
  isCharacterDevice(): boolean {
    return typeBitsOf(this) === 0o020000;
  }
  isFIFO(): boolean {
    return typeBitsOf(this) === 0o010000;
  }
  isSocket(): boolean {
    return typeBitsOf(this) === 0o140000;
  }
}

function typeBitsOf({ mode }: Stats): number {
  return Number(mode) & TYPE_MASK;
}

/** Turns the numbers of a new `value` into bigints, if `options` ask. Times also get their `...Ns` form. */
export function withBigInts<T extends object>(value: T, options: unknown, exactIno?: string): T {
  if (!(options as { bigint?: boolean } | undefined)?.bigint) return value;
  for (const [key, number] of Object.entries(value)) {
    Reflect.set(value, key, BigInt(key === "ino" && exactIno ? exactIno : Math.floor(number)));
    if (key.endsWith("timeMs")) Reflect.set(value, key.replace("Ms", "Ns"), nanoseconds(number));
  }
  return value;
}

export function toStats(info: FileInfo, options: unknown): Stats {
  const { size, mtimeMs } = info;
  const stats = new Stats(
    info.dev,
    TYPE_BITS[info.type] | info.mode,
    info.nlink ?? 1,
    info.uid,
    info.gid,
    0,
    4096,
    info.ino,
    size,
    Math.ceil(size / 4096) * 8,
    info.atimeMs ?? mtimeMs,
    mtimeMs,
    info.ctimeMs ?? mtimeMs,
    info.birthtimeMs ?? mtimeMs,
  );
  return withBigInts(stats, options, info.exactIno);
}

/** Takes the arguments of Node's own, and is an instance of that too. */
export class Dirent<Name extends string | Buffer = string | Buffer> {
  /** The older name of `parentPath`. */
  path: string;
  readonly #type: number;

  static {
    Object.setPrototypeOf(Dirent.prototype, builtinFs.Dirent.prototype);
  }

  constructor(
    public name: Name,
    type: number,
    public parentPath: string,
  ) {
    this.path = parentPath;
    this.#type = type;
  }

  isFile(): boolean {
    return this.#type === DIRENT_TYPES.file;
  }
  isDirectory(): boolean {
    return this.#type === DIRENT_TYPES.directory;
  }
  isSymbolicLink(): boolean {
    return this.#type === DIRENT_TYPES.symlink;
  }
  isFIFO(): boolean {
    return this.#type === 4;
  }
  isSocket(): boolean {
    return this.#type === 5;
  }
  isCharacterDevice(): boolean {
    return this.#type === 6;
  }
  isBlockDevice(): boolean {
    return this.#type === 7;
  }
}
