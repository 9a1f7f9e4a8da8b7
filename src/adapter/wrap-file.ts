import { type AnyFile, FILE_METHODS, type Maybe } from "../core/any-fs.js";
import type { Handle } from "../core/contracts.js";
import { checked } from "../core/errors.js";
import { ASYNC_DISPOSE, type DefinedFile, DISPOSE, defineFile, pathOf } from "../define/define-file.js";
import { checkMethods, membersOf } from "../define/members.js";
import { call, closing, ignoring, start } from "../runtime/task.js";

/** The methods that `wrapFile` puts in place of a file's. Each may return a promise. */
export type FileOverrides = Partial<AnyFile>;

type Endings = { close?(): Maybe<void>; abort?(): Maybe<void> };

type Bypassing<O> =
  | (O extends { read: unknown } ? "readAt" | "compressed" | typeof Symbol.asyncIterator : never)
  | (O extends { write: unknown } ? "writeAt" : never);

/** The file `F` with the methods of `O`, and without those that would get round them. */
export type FileWrapper<F, O> = Omit<F, keyof O | Bypassing<O>> & DefinedFile<O>;

/** The file is aborted first, so that `close` can publish nothing. What `close` would still write to it is dropped. */
function abortThen(abort: () => Maybe<void>, close: () => Maybe<void>): Maybe<void> {
  return start(closing({ close: () => start(ignoring(["EBADF"], call(close))) }, call(abort)));
}

/**
 * `file` with some methods replaced, and the rest kept. Replacing `read` takes away `readAt`, `compressed` and
 * `for await`, and replacing `write` takes away `writeAt`, unless they are replaced too. A replaced `close` also runs
 * after the file's own `abort`, unless that is replaced too, so release a lock in a `finally` there.
 */
export function wrapFile<F extends Handle, O extends FileOverrides>(file: F, overrides: O): FileWrapper<F, O>;
export function wrapFile(file: Handle, overrides: FileOverrides): object {
  checked("wrapFile", pathOf(file), () => checkMethods(overrides, FILE_METHODS));
  const bypassing = [
    ...(overrides.read ? ["readAt", "compressed", Symbol.asyncIterator] : []),
    ...(overrides.write ? ["writeAt"] : []),
  ];
  const kept = membersOf(file, [...bypassing, ASYNC_DISPOSE, DISPOSE]);
  const replaced: Endings = Object.fromEntries(Object.entries(membersOf(overrides)).filter(([, method]) => method));
  const [{ abort }, { close }]: [Endings, Endings] = [kept, replaced];
  if (abort && close) replaced.abort ??= () => abortThen(abort, close);
  return { ...kept, ...defineFile(pathOf(file), { ...kept, ...replaced }) };
}
