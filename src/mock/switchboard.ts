import { AsyncLocalStorage } from "node:async_hooks";
import type { Method } from "../core/any-fs.js";
import { always } from "../runtime/task.js";

/** `node:fs` or `node:fs/promises`, by the names of its functions. */
export type Functions = Record<string, (Method & { native?: Method }) | undefined>;

/** A mock as the switchboard sees it. It may come from another copy of the package. */
export interface Fake {
  readonly module: object;
  /** The global object of the code that made it. */
  readonly realm: object;
  readonly cwd: string;
  chdir(directory: unknown): void;
  /** Undoes what it did to the process. */
  end(): void;
  /** False for a call that must reach the real disk. `entry` is the function that was called. */
  serves(name: string, args: unknown[], entry: Method): boolean;
}

/** What `protectDisk` puts before the real disk. */
export interface Guard {
  readonly realm: object;
  /** The working directories that it protects. */
  readonly projects: ReadonlySet<string>;
  refusalOf(name: string, args: unknown[]): Error | undefined;
}

/** Runs `act`, and the callbacks that it starts, on one disk. */
export type OnOneDisk = <T>(act: () => T) => T;

const REAL = "real";
/** What a piece of work sees. The third kind is the real disk, until it is over. */
type Scope = { fake: Fake } | typeof REAL | { isOver: boolean; afterwards: Scope } | undefined;

/** Above the real descriptors, and above those of any bare `toNodeFs`. */
const FIRST_FD = 2 ** 30 + 2 ** 29;

/** Knows which mock, if any, a call belongs to. A process has one, however often the package is loaded. */
export class Switchboard {
  /** No mock or guard is active and no fake file is open, so every call goes straight on. */
  isIdle = true;
  /** The latest counts. */
  guards: readonly Guard[] = [];
  /** The module that each fake descriptor belongs to. */
  readonly owners = new Map<number, object>();
  /** The modules of ended mocks that have files open, the oldest first. An older copy's switchboard lacks it. */
  leftOpen?: Set<object>;
  /** The functions that we put on a `process`. */
  readonly ours = new WeakSet<object>();
  /** By realm, why no mock can be trusted there, if anything speaks against it. */
  readonly obstacles = new WeakMap<object, () => string | undefined>();

  private readonly scope = new AsyncLocalStorage<Scope>();
  /** The mocks of the whole process, oldest first, each with the scoped mock that it was made in. */
  private stack: { fake: Fake; within: unknown }[] = [];
  /** Scoped mocks that some work may still be in. */
  private scoped = 0;
  private readonly collected = new FinalizationRegistry(() => {
    this.scoped--;
    this.settle();
  });
  private nextFd = FIRST_FD;

  private scopeNow(scope = this.scope.getStore()): { fake: Fake } | typeof REAL | undefined {
    if (typeof scope !== "object" || "fake" in scope) return scope;
    return scope.isOver ? scope.afterwards && this.scopeNow(scope.afterwards) : REAL;
  }

  current(): Fake | undefined {
    const scope = this.scopeNow();
    if (scope === REAL) return undefined;
    if (!scope) return this.stack.at(-1)?.fake;
    return this.stack.findLast(({ within }) => within === scope)?.fake ?? scope.fake;
  }

  /** None for work that is on the real disk on purpose. */
  currentGuard(): Guard | undefined {
    return this.scopeNow() === REAL ? undefined : this.guards.at(-1);
  }

  guardWith(guards: Guard[]): void {
    this.guards = guards;
    this.settle();
  }

  push(fake: Fake): void {
    this.stack.push({ fake, within: this.scopeNow() });
    this.settle();
  }

  drop(test: (fake: Fake) => boolean): void {
    this.stack = this.stack.filter(({ fake }) => !test(fake));
    this.settle();
  }

  /** Work that `act` starts stays in the mock even after `act` has ended, or it would go on to the real disk. */
  run<T>(fake: Fake, act: () => T): T {
    this.scoped++;
    this.collected.register(fake, undefined);
    this.settle();
    return this.scope.run({ fake }, act);
  }

  unmocked<T>(act: () => T): T {
    return this.isIdle ? act() : this.scope.run(REAL, act);
  }

  /** `unmocked` for a test's own code. It ends with `act`, or a `done` called inside would take later tests along. */
  bypass<T>(act: () => T): T {
    if (this.isIdle) return act();
    const scope = { isOver: false, afterwards: this.scope.getStore() };
    const end = (): void => {
      scope.isOver = true;
    };
    return always(() => this.scope.run(scope, act), end) as T;
  }

  /** Gives a way to run code on the disk that is seen now, real or fake, whatever is mocked later. */
  currentDisk(): OnOneDisk {
    const fake = this.current();
    return (act) => (fake ? this.scope.run({ fake }, act) : this.unmocked(act));
  }

  /** Makes `callback` run under the present mock, whoever calls it. */
  keepScope(callback: Method): Method {
    const scope = this.scope.getStore();
    return (...args) => (this.isIdle ? callback(...args) : this.scope.run(scope, callback, ...args));
  }

  takeDescriptor(module: object): number {
    this.owners.set(this.nextFd, module);
    this.settle();
    return this.nextFd++;
  }

  releaseDescriptor(fd: number): void {
    this.owners.delete(fd);
    this.settle();
  }

  private settle(): void {
    const needsScopes = this.stack.length > 0 || this.scoped > 0 || this.guards.length > 0;
    this.isIdle = !needsScopes && this.owners.size === 0;
    // Before Node 24, a storage that is in use slows every promise.
    if (!needsScopes) this.scope.disable();
  }
}
