import type { AnyFS, WithSync } from "../../core/any-fs.js";
import { fail } from "../../core/errors.js";
import type { TakeTurn } from "../../core/facts.js";
import { start, type Task, wait } from "../../runtime/task.js";
import type { Descriptor, Descriptors } from "./descriptors.js";
import { straightToMemory } from "./in-memory.js";
import type { PathStyle } from "./path-style.js";

export type Form = "sync" | "callback" | "promise";

/** What the three forms of one module share. */
export interface Setting {
  readonly fs: WithSync;
  /** Whether all forms open descriptors on the `sync` view, and so can share them. */
  readonly sharesDescriptors: boolean;
  readonly descriptors: Descriptors;
  /** The `dev` for entries that have none. */
  readonly spareDevice: number;
  readonly style: PathStyle;
  /** A path of the platform. */
  readonly cwd: () => string;
  /** Under `everyOrder`. */
  readonly takeTurn: TakeTurn | undefined;
}

/** One form of the module, as its calls see it. */
export class Context {
  readonly blocks: boolean;
  readonly opensBlocking: boolean;
  readonly descriptors: Descriptors;
  readonly spareDevice: number;
  readonly style: PathStyle;
  readonly cwd: () => string;
  private readonly view: AnyFS | undefined;
  private readonly takeTurn: TakeTurn | undefined;

  constructor(
    private readonly setting: Setting,
    readonly form: Form,
  ) {
    this.blocks = form === "sync";
    this.opensBlocking = this.blocks || setting.sharesDescriptors;
    this.descriptors = setting.descriptors;
    this.spareDevice = setting.spareDevice;
    this.style = setting.style;
    this.cwd = setting.cwd;
    this.takeTurn = !this.blocks && this.opensBlocking ? setting.takeTurn : undefined;
    const view = this.blocks ? setting.fs.sync : setting.fs;
    this.view = view && straightToMemory(view);
  }

  get fs(): AnyFS {
    return this.view ?? refuseToBlock();
  }

  get opener(): AnyFS {
    return (this.opensBlocking && this.setting.fs.sync) || this.fs;
  }

  descriptor(fd: number): Descriptor {
    const descriptor = this.descriptors.get(fd);
    return this.blocks && !descriptor.blocks ? refuseToBlock() : descriptor;
  }

  /** Work on a descriptor blocks even in the async forms, so under `everyOrder` it first waits for its turn. */
  inTurn<T>(op: string, path: string, make: () => Task<T>): Task<T> {
    return this.takeTurn ? wait(this.takeTurn(op, [path], () => start(make()))) : make();
  }

  /** The caller's path as the adapter takes it. The empty path stays empty. */
  locate(path: string): string {
    return path && this.style.toFs(path, this.cwd);
  }

  /** `path.resolve`, against the module's own working directory. */
  resolve(...paths: string[]): string {
    return this.style.path.resolve(this.cwd(), ...paths);
  }
}

function refuseToBlock(): never {
  return fail("ENOTSUP", "this file system has no sync view; use the callback or promise form");
}

/**
 * One `node:fs` call, for all three forms. It checks its arguments at once, since the callback form throws those
 * errors, and does all that touches the FS in the task, which may start later.
 */
export type Operation<T = unknown> = (context: Context, ...args: unknown[]) => Task<T>;
