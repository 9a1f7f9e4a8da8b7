import type * as NodeFs from "node:fs";
import { promisify } from "node:util";
import type { FS } from "../../contracts.js";
import { codeOf } from "../../errors.js";
import type { Face, Method } from "../../kit/face.js";
import { closing, onFailure, runAsync, type Task, wait } from "../../kit/task.js";
import { callbackArgument, optionsArgument, pathArgument } from "./arguments.js";
import { constants } from "./builtin.js";
import { CONTENT_CALLS } from "./content-calls.js";
import { Context, type Operation } from "./context.js";
import { cp } from "./cp.js";
import { DESCRIPTOR_CALLS } from "./descriptor-calls.js";
import { Descriptors } from "./descriptors.js";
import { Dir, opendir } from "./dir.js";
import { DIRECTORY_CALLS } from "./directory-calls.js";
import { FileHandle, isChunked, type Streams } from "./file-handle.js";
import { fileStreams } from "./file-streams.js";
import { callBack, callbackForm, promiseForm, syncForm, withReadBuffer } from "./forms.js";
import { PATH_CALLS, realpathNative } from "./path-calls.js";
import { realpath, resolveText } from "./realpath.js";
import { Dirent, Stats } from "./stats.js";
import { watching } from "./watching.js";

export interface NodeFsOptions {
  /** Where relative paths start. Default: the process's working directory, at the time of each call. */
  cwd?: string | undefined;
}

const BY_PATH: Record<string, Operation> = { ...PATH_CALLS, ...CONTENT_CALLS, ...DIRECTORY_CALLS, cp, opendir };
const ALL: Record<string, Operation> = { ...BY_PATH, ...DESCRIPTOR_CALLS, realpath };

/** What the callbacks of these calls get, by the names that `util.promisify` gives them. */
const ECHOES: Record<string, [string, string] | undefined> = {
  read: ["bytesRead", "buffer"],
  readv: ["bytesRead", "buffers"],
  write: ["bytesWritten", "buffer"],
  writev: ["bytesWritten", "buffers"],
};

function* exists(context: Context, path: unknown): Task<boolean> {
  try {
    yield* PATH_CALLS.access(context, path, 0);
    return true;
  } catch (error) {
    // False would say that the file is missing.
    if (codeOf(error) === "ENOTSUP") throw error;
    return false;
  }
}

function mapValues<T>(
  operations: Record<string, Operation>,
  form: (operation: Operation, name: string) => T,
): Record<string, T> {
  return Object.fromEntries(Object.entries(operations).map(([name, operation]) => [name, form(operation, name)]));
}

function callbackForms(context: Context): Record<string, Method> {
  const forms = mapValues(ALL, (operation, name) => callbackForm(context, operation, name in ECHOES));
  const { read, close } = forms as Record<"read" | "close", Method>;
  const raise = (error: unknown): void => {
    if (error) throw error;
  };
  forms.read = (fd, ...rest) => read(fd, ...withReadBuffer(rest.slice(0, -1)), rest.at(-1));
  forms.close = (fd, callback = raise) => close(fd, callback);
  for (const [name, [count, echo] = ["", ""]] of Object.entries(ECHOES)) {
    const form = forms[name] as Method;
    const promised: Method = (...args) =>
      new Promise((resolve, reject) => {
        form(...args, (error: unknown, a: unknown, b: unknown) =>
          error ? reject(error) : resolve({ [count]: a, [echo]: b }),
        );
      });
    Object.assign(form, { [promisify.custom]: promised });
  }
  const promisedExists = promiseForm(context, exists);
  const existsForm: Method = (path, given) => {
    const callback = callbackArgument(given);
    callBack(promisedExists(path), (_: unknown, answer: unknown) => callback(answer === true));
  };
  forms.exists = Object.assign(existsForm, { [promisify.custom]: promisedExists });
  Object.assign(forms.realpath as Method, { native: callbackForm(context, realpathNative) });
  return forms;
}

function promiseForms(context: Context, streams: Streams): Record<string, Method> {
  const calls = mapValues(ALL, (operation) => promiseForm(context, operation));
  const forms = mapValues({ ...BY_PATH, realpath: realpathNative }, (operation) => promiseForm(context, operation));
  const open = async (...args: unknown[]): Promise<FileHandle> =>
    new FileHandle((await calls.open?.(...args)) as number, calls, streams);
  const writeChunks = async (target: unknown, data: unknown, given: unknown, flag: string): Promise<void> => {
    if (target instanceof FileHandle) return target.writeFile(data, given);
    const options = optionsArgument(given);
    const handle = await open(target, options.flag ?? flag, options.mode);
    const writing = onFailure(wait(handle.writeFile(data, options)), () => context.descriptors.spoil(handle.fd));
    return runAsync(closing(handle, writing));
  };
  const writing =
    (name: string, flag: string): Method =>
    (target, data, given) =>
      isChunked(data) ? writeChunks(target, data, given, flag) : calls[name]?.(target, data, given);
  return { ...forms, open, writeFile: writing("writeFile", "w"), appendFile: writing("appendFile", "a") };
}

/** A module shaped like `node:fs` over any adapter. Nothing in it reaches the real disk. */
export function toNodeFs(fs: FS, options: NodeFsOptions = {}): typeof NodeFs {
  const fixedCwd = options.cwd === undefined ? undefined : resolveText("/", pathArgument(options.cwd, "options.cwd"));
  const cwd = (): string => fixedCwd ?? process.cwd();
  const { sync } = fs as { sync?: Face };
  const descriptors = new Descriptors(fs);
  const waiting = new Context(fs, false, descriptors, cwd);
  const blocking = new Context(sync, true, descriptors, cwd);

  const module: Record<string, unknown> = callbackForms(waiting);
  for (const [name, operation] of Object.entries({ ...ALL, exists }))
    module[`${name}Sync`] = syncForm(blocking, operation);
  Object.assign(module.realpathSync as Method, { native: syncForm(blocking, realpathNative) });
  const streams = fileStreams(module, descriptors);
  const { watchAsIterator, ...watchers } = watching(waiting, sync && blocking);
  const promises: Record<string, unknown> = { ...promiseForms(waiting, streams), watch: watchAsIterator, constants };
  const openAsBlob = async (path: unknown, { type }: { type?: string } = {}): Promise<Blob> =>
    new Blob([(await runAsync(CONTENT_CALLS.readFile(waiting, path, undefined))) as Buffer], { type });
  const { F_OK, R_OK, W_OK, X_OK } = constants;
  Object.assign(module, streams, watchers, {
    promises,
    constants,
    openAsBlob,
    Stats,
    Dirent,
    Dir,
    F_OK,
    R_OK,
    W_OK,
    X_OK,
  });
  return module as unknown as typeof NodeFs;
}
