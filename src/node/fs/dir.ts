import { builtinFs } from "../../../adapters/os/real-disk.js";
import { ASYNC_DISPOSE, DISPOSE } from "../../define/define-file.js";
import { call, mapped } from "../../runtime/task.js";
import { callbackArgument, integerArgument, optionsArgument, pathArgument } from "./arguments.js";
import type { Operation } from "./context.js";
import { asDirents, listTask } from "./directory-calls.js";
import { nodeError } from "./errors.js";
import { callBack, runLater } from "./schedule.js";
import type { Dirent } from "./stats.js";

/** It holds the listing that `opendir` took, and no descriptor. It is an instance of Node's own class too. */
export class Dir {
  readonly #path: string;
  #unread: Dirent[] | undefined;
  #pending = 0;

  static {
    Object.setPrototypeOf(Dir.prototype, builtinFs.Dir.prototype);
  }

  constructor(entries: Dirent[] | undefined, path: string) {
    if (!entries) throw nodeError(TypeError, "ERR_MISSING_ARGS", 'The "handle" argument must be specified');
    this.#unread = entries.reverse();
    this.#path = path;
  }

  get path(): string {
    if (#path in this) return this.#path;
    throw nodeError(TypeError, "ERR_INVALID_THIS", 'Value of "this" must be of type Dir');
  }

  #open(): Dirent[] {
    if (this.#unread) return this.#unread;
    throw nodeError(Error, "ERR_DIR_CLOSED", "Directory handle was closed");
  }

  readonly #next = (): Dirent | null => this.#open().pop() ?? null;

  readonly #close = (): void => {
    this.#open();
    this.#unread = undefined;
  };

  #now<T>(act: () => T): T {
    if (this.#pending === 0) return act();
    const message = "Cannot do synchronous work on directory handle with concurrent asynchronous operations";
    throw nodeError(Error, "ERR_DIR_CONCURRENT_OPERATION", message);
  }

  #later<T>(act: () => T, given: unknown): Promise<T> | undefined {
    const callback = given === undefined ? undefined : callbackArgument(given, "callback");
    this.#pending++;
    const pending = runLater(
      call(() => {
        this.#pending--;
        return act();
      }),
    );
    if (!callback) return pending;
    callBack(pending, callback);
    return undefined;
  }

  readSync(): Dirent | null {
    return this.#now(this.#next);
  }

  closeSync(): void {
    this.#now(this.#close);
  }

  read(): Promise<Dirent | null>;
  read(callback: unknown): void;
  read(callback?: unknown): unknown {
    if (callback !== undefined) this.#open();
    return this.#later(this.#next, callback);
  }

  close(): Promise<void>;
  close(callback: unknown): void;
  close(callback?: unknown): unknown {
    return this.#later(this.#close, callback);
  }

  async *entries(): AsyncGenerator<Dirent, undefined> {
    try {
      for (let entry = await this.read(); entry; entry = await this.read()) yield entry;
    } finally {
      this.#unread = undefined;
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Dirent, undefined> {
    return this.entries();
  }

  [DISPOSE](): void {
    if (this.#unread) this.closeSync();
  }

  async [ASYNC_DISPOSE](): Promise<void> {
    await this.#later(() => {
      this.#unread = undefined;
    }, undefined);
  }
}

export const opendir: Operation<Dir> = (context, given, options) => {
  const path = pathArgument(given);
  const { encoding, recursive, bufferSize = 32 } = optionsArgument(options);
  integerArgument(bufferSize, "options.bufferSize", 1, 2 ** 32 - 1);
  const listing = listTask(context, path, {
    syscall: "opendir",
    recursive: Boolean(recursive),
    entersLinks: false,
    describe: asDirents(encoding),
  });
  return mapped(listing, (entries) => new Dir(entries, path));
};
