import { ASYNC_DISPOSE, DISPOSE } from "../../kit/define-file.js";
import { mapped } from "../../kit/task.js";
import { callbackArgument, optionsArgument, pathArgument } from "./arguments.js";
import type { Operation } from "./context.js";
import { listTask } from "./directory-calls.js";
import { nodeError } from "./errors.js";
import { callBack } from "./forms.js";
import type { Dirent } from "./stats.js";

/** It holds the listing that `opendir` took, and no descriptor. */
export class Dir {
  #unread: Dirent[] | undefined;

  constructor(
    readonly path: string,
    entries: Dirent[],
  ) {
    this.#unread = entries.reverse();
  }

  #open(): Dirent[] {
    if (this.#unread) return this.#unread;
    throw nodeError(Error, "ERR_DIR_CLOSED", "Directory handle was closed");
  }

  readSync(): Dirent | null {
    return this.#open().pop() ?? null;
  }

  closeSync(): void {
    this.#open();
    this.#unread = undefined;
  }

  read(callback?: unknown): Promise<Dirent | null> | undefined {
    return eitherForm(async () => this.readSync(), callback);
  }

  close(callback?: unknown): Promise<void> | undefined {
    return eitherForm(async () => this.closeSync(), callback);
  }

  async *[Symbol.asyncIterator](): AsyncIterableIterator<Dirent> {
    try {
      for (let entry = this.readSync(); entry; entry = this.readSync()) yield entry;
    } finally {
      this.#unread = undefined;
    }
  }

  [DISPOSE](): void {
    this.#unread = undefined;
  }

  async [ASYNC_DISPOSE](): Promise<void> {
    this.#unread = undefined;
  }
}

function eitherForm<T>(act: () => Promise<T>, callback: unknown): Promise<T> | undefined {
  if (callback === undefined) return act();
  const done = callbackArgument(callback, "callback");
  callBack(act(), done);
  return undefined;
}

export const opendir: Operation = (context, given, options) => {
  const path = pathArgument(given);
  const settings = { ...optionsArgument(options), withFileTypes: true };
  return mapped(listTask(context, path, settings, "opendir"), (entries) => new Dir(path, entries as Dirent[]));
};
