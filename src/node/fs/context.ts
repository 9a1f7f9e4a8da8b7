import type { AnyFS, WithSync } from "../../core/any-fs.js";
import { fail } from "../../core/errors.js";
import { factsOf, type TakeTurn } from "../../core/facts.js";
import { bypassedBy } from "../../core/shortcuts.js";
import { deviceOf } from "../../runtime/shared.js";
import { start, type Task, wait } from "../../runtime/task.js";
import type { Descriptor, Descriptors } from "./descriptors.js";
import { straightToMemory } from "./in-memory.js";
import type { PathStyle } from "./path-style.js";

export type Form = "sync" | "callback" | "promise";

/** What a module takes from the process, or from a mock. */
export interface Environment {
  /** A path of the platform. It is asked when a call is made. */
  readonly cwd: () => string;
  readonly style: PathStyle;
  /** The open files, which all three forms share. */
  readonly descriptors: Descriptors;
}

/** One form of the module, as its calls see it. */
export class Context implements Environment {
  readonly cwd: () => string;
  readonly style: PathStyle;
  readonly descriptors: Descriptors;
  readonly blocks: boolean;
  /** Where they can, all forms open files on the `sync` view, so that they can share descriptors. */
  readonly opensBlocking: boolean;
  /** The `dev` for entries that have none. */
  readonly spareDevice: number;
  private readonly view: AnyFS | undefined;
  private readonly takeTurn: TakeTurn | undefined;

  /** `whole` is `base`, or on Windows a view of it. */
  constructor(
    base: AnyFS,
    private readonly whole: WithSync,
    readonly form: Form,
    environment: Environment,
  ) {
    ({ cwd: this.cwd, style: this.style, descriptors: this.descriptors } = environment);
    this.blocks = form === "sync";
    // The `sync` view of `{ ...base, openFile }` would get round the override.
    const isOverridden = bypassedBy(base, "readFile") || bypassedBy(base, "writeFile");
    this.opensBlocking = this.blocks || (Boolean(whole.sync) && !isOverridden);
    this.spareDevice = deviceOf(base);
    this.takeTurn = !this.blocks && this.opensBlocking ? factsOf(base).takeTurn : undefined;
    const view = this.blocks ? whole.sync : whole;
    this.view = view && straightToMemory(view);
  }

  get fs(): AnyFS {
    return this.view ?? refuseToBlock();
  }

  get opener(): AnyFS {
    return (this.opensBlocking && this.whole.sync) || this.fs;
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
