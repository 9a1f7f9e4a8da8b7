import { constants } from "../../../adapters/os/real-disk.js";
import { closing, mapped, onFailure, runAsync, type Task, wait } from "../../runtime/task.js";
import { optionsArgument } from "./arguments.js";
import type { Context } from "./context.js";
import { open } from "./descriptor-calls.js";
import { checkAborted, notImplemented } from "./errors.js";
import { FileHandle, type HandleSupport, isChunked } from "./file-handle.js";
import type { FileStreams } from "./file-streams.js";
import { type PromiseForm, promiseForm, promiseForms } from "./forms.js";
import { glob } from "./glob.js";
import { realpathNative } from "./path-calls.js";
import { BY_DESCRIPTOR, BY_PATH } from "./tables.js";
import { mkdtempDisposable, mkstemp } from "./temp-calls.js";
import { type Watching, watchChanges } from "./watch.js";

const PLAIN = { ...BY_PATH, realpath: realpathNative, mkdtempDisposable };

/** `node:fs/promises`. */
export function promisesModule(context: Context, streams: FileStreams, watching: Watching) {
  const calls = promiseForms(context, BY_DESCRIPTOR);
  const { createReadStream, createWriteStream } = streams;
  const support: HandleSupport = { calls, createReadStream, createWriteStream };
  const openHandle = promiseForm(
    context,
    (...args): Task<FileHandle> => mapped(open(...args), (fd) => new FileHandle(fd, support)),
  );

  async function writeChunks(path: unknown, data: unknown, given: unknown, flag: string): Promise<void> {
    const options = optionsArgument(given);
    checkAborted(options.signal);
    const handle = await openHandle(path, options.flag || flag, options.mode);
    const writing = onFailure(wait(handle.writeFile(data, options)), () => context.descriptors.spoil(handle.fd));
    return runAsync(closing(handle, writing));
  }

  const writing =
    (whole: PromiseForm<void>, flag: string): PromiseForm<void> =>
    (target, data, options) => {
      if (target instanceof FileHandle) return target.writeFile(data, options);
      return isChunked(data) ? writeChunks(target, data, options, flag) : whole(target, data, options);
    };

  return Object.assign(promiseForms(context, PLAIN), {
    open: openHandle,
    truncate: calls.truncate,
    readFile: (target: unknown, options: unknown) =>
      target instanceof FileHandle ? target.readFile(options) : calls.readFile(target, options),
    writeFile: writing(calls.writeFile, "w"),
    appendFile: writing(calls.appendFile, "a"),
    mkstemp: promiseForm(context, (...args) =>
      mapped(mkstemp(...args), ({ path, fd }) => ({ path, handle: new FileHandle(fd, support) })),
    ),
    async *glob(patterns: unknown, options: unknown) {
      yield* await promiseForm(context, glob)(patterns, options);
    },
    watch: (path: unknown, options: unknown) => watchChanges(watching, path, options),
    // As on Linux, where a link has no mode of its own.
    lchmod: (): Promise<void> => Promise.reject(notImplemented("lchmod()")),
    constants,
  });
}
