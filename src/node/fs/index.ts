import type * as NodeFs from "node:fs";
import { promisify } from "node:util";
import { constants } from "../../../adapters/os/real-disk.js";
import type { WithSync } from "../../core/any-fs.js";
import type { FS } from "../../core/contracts.js";
import { callbackArgument, pathArgument, timeArgument } from "./arguments.js";
import { openAsBlob } from "./content-calls.js";
import { Context, type Environment } from "./context.js";
import { DESCRIPTOR_CALLS, withReadBuffer } from "./descriptor-calls.js";
import { Descriptors } from "./descriptors.js";
import { Dir } from "./dir.js";
import { fileStreams } from "./file-streams.js";
import {
  callbackForm,
  callbackForms,
  echoing,
  echoingForm,
  promiseForm,
  syncForm,
  syncForms,
  throwingAtCaller,
} from "./forms.js";
import { withNativeKeys } from "./native-keys.js";
import { exists, realpathNative } from "./path-calls.js";
import { hostStyle } from "./path-style.js";
import { promisesModule } from "./promises.js";
import { realpath } from "./realpath.js";
import { callBack } from "./schedule.js";
import type { Shape } from "./shape.js";
import { withStandardDescriptors } from "./standard-descriptors.js";
import { Dirent, Stats } from "./stats.js";
import { IN_TWO_FORMS } from "./tables.js";
import { mkdtempDisposable } from "./temp-calls.js";
import { watch } from "./watch.js";
import { polling } from "./watch-file.js";

/** The options of `toNodeFs`. */
export interface NodeFsOptions {
  /** Where relative paths start. Default: the process's working directory, at the time of each call. */
  cwd?: string | undefined;
}

const SYNC_CALLS = { ...IN_TWO_FORMS, exists, mkdtempDisposable, openAsBlob };

function syncFunctions(context: Context) {
  return Object.assign(withStandardDescriptors(syncForms(context, SYNC_CALLS)), {
    realpathSync: Object.assign(syncForm(context, realpath), { native: syncForm(context, realpathNative) }),
  });
}

function raise(error: unknown): void {
  if (error) throw error;
}

function callbackFunctions(context: Context) {
  const { read, readv, write, writev } = DESCRIPTOR_CALLS;
  const forms = withStandardDescriptors(
    Object.assign(callbackForms(context, IN_TWO_FORMS), {
      read: echoingForm(context, read, withReadBuffer),
      readv: echoingForm(context, readv),
      write: echoingForm(context, write),
      writev: echoingForm(context, writev),
    }),
  );
  const { close } = forms;
  const promisedExists = promiseForm(context, exists);
  const existsForm = (path: unknown, given: unknown): void => {
    const callback = callbackArgument(given);
    callBack(promisedExists(path), (_, answer) => callback(answer === true));
  };
  return Object.assign(forms, {
    close: (fd: unknown, callback: unknown = raise) => close(fd, callback),
    read: echoing(forms.read, "bytesRead", "buffer"),
    readv: echoing(forms.readv, "bytesRead", "buffers"),
    write: echoing(forms.write, "bytesWritten", "buffer"),
    writev: echoing(forms.writev, "bytesWritten", "buffers"),
    exists: Object.assign(existsForm, { [promisify.custom]: promisedExists }),
    realpath: Object.assign(callbackForm(context, realpath), { native: callbackForm(context, realpathNative) }),
  });
}

/** `toNodeFs`, for a caller that keeps the working directory or the descriptors' numbers itself. */
export function nodeFsOver(base: FS, environment: Environment): typeof NodeFs {
  const { style, descriptors } = environment;
  const fs: WithSync = style.path.sep === "/" ? base : withNativeKeys(base, style);
  const blocking = new Context(base, fs, "sync", environment);
  const waiting = new Context(base, fs, "callback", environment);
  const watching = { waiting, blocking: fs.sync && blocking };
  const streams = fileStreams({ module: () => module, descriptors });
  const { F_OK, R_OK, W_OK, X_OK } = constants;
  const module: Shape = Object.assign(callbackFunctions(waiting), syncFunctions(blocking), streams, {
    ...polling(waiting),
    promises: promisesModule(new Context(base, fs, "promise", environment), streams, watching),
    watch: throwingAtCaller((path, options, listener) => watch(watching, path, options, listener)),
    openAsBlob: promiseForm(waiting, openAsBlob),
    _toUnixTimestamp: (time: unknown) => timeArgument(time) / 1000,
    ...{ constants, Stats, Dirent, Dir, F_OK, R_OK, W_OK, X_OK },
  });
  // Which overload's result a call gives depends on the values of its arguments. The differential test checks that.
  return module as typeof NodeFs;
}

/**
 * A module shaped like the running Node's `node:fs`, over any adapter. Nothing in it reaches the real disk.
 * - Descriptors 0, 1 and 2 are the process's own, and the others start at 2^30.
 * - An async call takes effect after the caller's synchronous code, so a missing `await` shows. Fake timers do not hold
 *   it up.
 * - Without a `sync` view, sync calls fail with `ENOTSUP`. With one, descriptors and streams use it, so that every form
 *   can share them. On `osFS` their calls therefore block.
 * - Where the adapter gives no `ino`, `stat` makes one from the real path, since packages such as fs-extra compare
 *   them.
 * - Where Node's versions differ, it answers as the latest release of the running one. What Node has added, such as
 *   `glob`, `mkdtempDisposable`, `mkstemp` and `watch`'s `ignore`, is there on every version, but `Utf8Stream` needs a
 *   Node that has it. Patterns are matched by `path.matchesGlob`, which on Node 20 warns once that it is experimental.
 *
 * On Windows it takes and gives native paths, while errors, modes and links stay as on Linux, and the FS decides
 * whether case matters. `C:\a` on the process's own drive is `/a` in the FS, however it is spelt. `D:\a` is `/D:/a`,
 * `\\host\share\a` is `/UNC:/host/share/a`, and `NUL` is `/dev/null`. A key such as `[process.cwd()]` makes one entry
 * named `C:\...`, which is shown where its name says if it is there by the first call, in the root or directly inside
 * another such entry.
 *
 * It differs from Node on Linux on purpose in these cases:
 *
 * | where | everyfs | Node |
 * |---|---|---|
 * | `copyFile` of a directory | `EISDIR`, destination untouched | also removes the destination |
 * | `copyFile` or `cp` of a set-id file | drops the bit | keeps it for root |
 * | `cp` of a directory into itself, by a link and a missing parent | `ERR_FS_CP_EINVAL` | overflows the stack |
 * | `cpSync` with a link at either end | judges by the link, as `cp` does | from 22 on, by what it leads to |
 * | `cpSync` of a file to a path below itself | from 22 on, `ERR_FS_CP_EINVAL` | `ENOTDIR` for some relative paths |
 * | `cpSync` of a directory | keeps its mode | 22 does not |
 * | recursive `rm` of a path ending in `..` | `EINVAL` | may remove some entries and report success |
 * | forced, recursive `rmSync` of a loop or too long a name | `ELOOP`, `ENAMETOOLONG` | from 23 on, an empty `code` |
 * | `rmdir` with `recursive`, `Dirent#path`, `fs.F_OK` | still work | later versions have removed them |
 * | `realpath` on links that loop only once `..` is cleaned away | `ELOOP` | before 26, never returns |
 * | `realpath.native` of `x/..` with no right to search `x` | `EACCES`, as the kernel says | succeeds |
 * | `O_WRONLY` without `O_TRUNC` or `O_APPEND` | also needs the right to read | does not |
 * | errors of `opendirSync` | name the path | 20 leaves it out |
 * | the working directory | a path | an inode, which survives changes above it |
 * | `opendir`, `glob`, `openAsBlob` | read everything at once | read as they go |
 * | the `Date` fields of `Stats` | made at first use | in 20, own properties |
 * | `readableWebStream` | gives `Uint8Array`s | 20 gives `ArrayBuffer`s |
 *
 * `watch` ignores `persistent`, `ref` and `unref`, and holds the process only on disk. Its events come in inotify's
 * order, but without its repeats, and a directory's new mode is a `change` and not a `rename`. For devices, sockets and
 * pipes, every `is...` test of `Stats` is false. Of `statfs`, only the block counts are real. There is no `lchmod` or
 * `lchmodSync`, no `getAsyncId` on a handle, and none of the undocumented methods of `Dir` and `Stats`.
 */
export function toNodeFs(fs: FS, options: NodeFsOptions = {}): typeof NodeFs {
  const style = hostStyle();
  const fixed =
    options.cwd !== undefined && style.path.resolve(style.toNative("/"), pathArgument(options.cwd, "options.cwd"));
  return nodeFsOver(fs, { style, cwd: () => fixed || process.cwd(), descriptors: new Descriptors() });
}
