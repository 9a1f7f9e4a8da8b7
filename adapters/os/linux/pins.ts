// A pin is an O_PATH descriptor of something inside the root. It reads nothing and wakes no device, and what is
// reached through it cannot be swapped for something else.
import nodeFs from "node:fs";
import { fail, Refusal } from "../../../src/core/errors.js";
import { isWithin, pathUnder } from "../../../src/core/paths.js";
import { type Maybe, start, type Task, wait } from "../../../src/runtime/task.js";
import type { Root } from "../../sub/root.js";
import { fdPath, now, O_PATH } from "../host.js";
import type { NodeStats } from "../info.js";
import type { System } from "../system.js";

/** Thrown, before anything is done, for a path that has a link on it. */
export const LINK_IN_THE_WAY: Refusal = /* @__PURE__ */ new Refusal("ELOOP", "links kept appearing on the path");

/** Enough for a walk to come back to the directories above it. */
const MOST_HELD = 16;
/** After so many calls a directory is looked up afresh, so that a right that was taken away soon counts. */
const MOST_JOINS = 64;

function isAt(fd: number, path: string): boolean {
  try {
    return now<string>("readlink", fdPath(fd)) === path;
  } catch {
    return false;
  }
}

/** Gives pins for one call at a time. */
export class Pins {
  constructor(
    private readonly system: System,
    readonly root: Root,
  ) {}

  /** `path` is clean and lies in the root. */
  *take(path: string, isDirectory: boolean): Task<number> {
    let fd: number;
    try {
      fd = yield* wait(this.system<number>("open", path, O_PATH | (isDirectory ? nodeFs.constants.O_DIRECTORY : 0)));
    } catch {
      // A link may have led the kernel outside, so its answer must not be passed on.
      return yield* this.takeByNames(path, isDirectory);
    }
    if (isAt(fd, path)) return fd;
    now("close", fd);
    return yield* this.takeByNames(path, isDirectory);
  }

  private *takeByNames(path: string, isDirectory: boolean): Task<number> {
    const { O_DIRECTORY, O_NOFOLLOW } = nodeFs.constants;
    let fd = yield* wait(this.system<number>("open", this.root.path, O_PATH | O_DIRECTORY));
    try {
      for (const name of pathUnder(this.root.path, path).split("/").filter(Boolean)) {
        const parent = fd;
        fd = yield* wait(this.system<number>("open", `${fdPath(parent)}/${name}`, O_PATH | O_NOFOLLOW));
        now("close", parent);
        const stats = now<NodeStats>("fstat", fd);
        if (stats.isSymbolicLink()) throw LINK_IN_THE_WAY;
        if (isDirectory && !stats.isDirectory()) fail("ENOTDIR");
      }
      return fd;
    } catch (error) {
      now("close", fd);
      throw error;
    }
  }

  /** Closing a pin never waits for the disk. */
  drop(fd: number): void {
    now("close", fd);
  }

  /** Hears that the name `path` has gone, or names something else now. */
  forget(_path: string): void {}
}

interface Share {
  path: string;
  opening: Maybe<number>;
  users: number;
  joins: number;
}

/** Lets overlapping calls in one directory use one pin, which saves each a trip to the thread pool. */
export class SharedPins extends Pins {
  private readonly byPath = new Map<string, Share>();
  private readonly byFd = new Map<number, Share>();

  override *take(path: string, isDirectory: boolean): Task<number> {
    if (!isDirectory) return yield* super.take(path, false);
    const joined = this.byPath.get(path);
    if (joined && joined.joins++ < MOST_JOINS) {
      try {
        const fd = yield* this.use(joined);
        // The directory may have moved since it was pinned.
        if (isAt(fd, path)) return fd;
        this.drop(fd);
      } catch {
        // That failure may be older than this call.
      }
    }
    const share = { path, opening: start(super.take(path, true)), users: 0, joins: 0 };
    this.byPath.set(path, share);
    return yield* this.use(share);
  }

  private *use(share: Share): Task<number> {
    share.users++;
    try {
      const fd = yield* wait(share.opening);
      share.opening = fd;
      this.byFd.set(fd, share);
      return fd;
    } catch (error) {
      this.retire(share);
      throw error;
    }
  }

  private retire(share: Share): void {
    if (this.byPath.get(share.path) === share) this.byPath.delete(share.path);
  }

  override drop(fd: number): void {
    const share = this.byFd.get(fd);
    if (share && --share.users > 0) return;
    if (share) this.retire(share);
    this.byFd.delete(fd);
    super.drop(fd);
  }
}

/** Keeps the directories that were last used pinned, until `forget`. `system` must block. */
export class HeldPins extends Pins {
  /** The latest last. */
  private held: { path: string; fd: number }[] = [];

  override *take(path: string, isDirectory: boolean): Task<number> {
    const latest = this.held.at(-1);
    if (latest?.path === path) return latest.fd;
    if (!isDirectory) return yield* super.take(path, false);
    return this.refresh(path) ?? this.add(path, this.takeFromParent(path) ?? (yield* super.take(path, true)));
  }

  /** The pin of `path` if it is held, which is then the latest. */
  private refresh(path: string): number | undefined {
    const at = this.held.findIndex((each) => each.path === path);
    if (at < 0) return undefined;
    this.held.push(...this.held.splice(at, 1));
    return this.held.at(-1)?.fd;
  }

  private add(path: string, fd: number): number {
    if (this.held.push({ path, fd }) > MOST_HELD) super.drop(this.held.shift()?.fd as number);
    return fd;
  }

  /** One step from a held directory needs no check of where it ended. Any failure is left to the usual way. */
  private takeFromParent(path: string): number | undefined {
    const slash = path.lastIndexOf("/");
    const parent = this.refresh(path.slice(0, slash));
    if (parent === undefined) return undefined;
    try {
      const { O_DIRECTORY, O_NOFOLLOW } = nodeFs.constants;
      return now<number>("open", fdPath(parent) + path.slice(slash), O_PATH | O_DIRECTORY | O_NOFOLLOW);
    } catch {
      return undefined;
    }
  }

  /** The way to `path` through the latest pin, if that is its parent. */
  throughLatest(path: string): string | undefined {
    const latest = this.held.at(-1);
    const slash = path.lastIndexOf("/");
    if (latest?.path.length !== slash || !path.startsWith(latest.path)) return undefined;
    return fdPath(latest.fd) + path.slice(slash);
  }

  override drop(fd: number): void {
    if (!this.held.some((each) => each.fd === fd)) super.drop(fd);
  }

  override forget(path: string): void {
    const gone = this.held.filter((each) => isWithin(path, each.path));
    this.held = this.held.filter((each) => !gone.includes(each));
    for (const { fd } of gone) super.drop(fd);
  }
}
