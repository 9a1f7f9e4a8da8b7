// All the files of an OpenSSH server, over the package ssh2. `sftp` is what `client.sftp()` gives. As in `osFS()`,
// nothing is confined, and a relative path starts in the user's home. It knows no owners and no hard links. The server
// answers one request at a time, so to open a pipe holds up the whole session.
import { type FileInfo, type FileType, type OpenFlags, PathError } from "everyfs";
import { defineFS, explainFailures, type Facts, fileOverHandle, stateFacts } from "everyfs/adapter";
import type { FileEntryWithStats, InputAttributes, SFTPWrapper, Stats } from "ssh2";

/** The protocol's few statuses. `explainFailures` finds the cause behind them. */
const CODES: Record<number, string> = { 2: "ENOENT", 3: "EACCES", 4: "EIO", 5: "EINVAL", 8: "ENOTSUP" };
const TYPES: Record<number, FileType> = { 8: "file", 4: "directory", 10: "symlink" };
const FACTS: Facts = { kind: "disk", names: "posix", hasDrives: false, canRename: true, timeStepMs: 1000 };

type Done<T> = (error?: (Error & { code?: number }) | null, value?: T) => void;
/** What the types of ssh2 lack. */
type Extended = SFTPWrapper & {
  ext_openssh_lsetstat(path: string, attrs: InputAttributes, done: Done<void>): void;
  readdir(path: string, options: { full: true }, done: Done<FileEntryWithStats[]>): void;
};

/** Makes one request. An error with no status is the connection's, or is for a call that the server lacks. */
function ask<T = void>(request: (done: Done<T>) => void): Promise<T> {
  const asking = new Promise<T>((resolve, reject) =>
    request((error, value) => (error ? reject(error) : resolve(value as T))),
  );
  return asking.catch((cause) => {
    const code = CODES[cause.code] ?? (/not support/.test(cause.message) ? "ENOTSUP" : "ECONNRESET");
    throw new PathError(code, "sftp", "", { cause, reason: cause.code in CODES ? undefined : cause.message });
  });
}

function infoOf({ mode, size, atime, mtime }: Stats, name = ""): FileInfo {
  const type = TYPES[mode >> 12] ?? "other";
  return { name, type, size, mode: mode & 0o7777, atimeMs: atime * 1000, mtimeMs: mtime * 1000 };
}

const bufferOver = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export function sftpFS(sftp: SFTPWrapper) {
  const stat = async (path: string) => infoOf(await ask<Stats>((done) => sftp.stat(path, done)));

  /** The listing describes each entry, so `walk` and `mirror` need not ask. */
  async function readDir(path: string) {
    const entries = await ask<FileEntryWithStats[]>((done) => (sftp as Extended).readdir(path, { full: true }, done));
    // OpenSSH leaves out what it cannot describe, so a directory that may not be searched would pass for empty.
    if (!entries.some(({ filename }) => filename === ".")) throw new PathError("EACCES", "readDir", path);
    return entries
      .filter(({ filename }) => filename !== "." && filename !== "..")
      .map(({ filename, attrs }) => infoOf(attrs, filename))
      .map((info) => ({ name: info.name, type: info.type, info }));
  }

  async function openFile(path: string, flags: OpenFlags, { mode = 0o666 }: { mode?: number } = {}) {
    // ssh2 does not know the flag that writes through, so `fileOverHandle` sees to it.
    const plain = flags.replace("s", "") as "r";
    const handle = await ask<Buffer>((done) => sftp.open(path, plain, { mode }, done));
    return fileOverHandle(
      {
        readAt: (into, at) => ask((done) => sftp.read(handle, bufferOver(into), 0, into.length, at, done)),
        writeAt: (bytes, at) => ask((done) => sftp.write(handle, bufferOver(bytes), 0, bytes.length, at, done)),
        truncate: (size) => ask((done) => sftp.fsetstat(handle, { size }, done)),
        fsync: () => ask((done) => sftp.ext_openssh_fsync(handle, done)),
        stat: async () => infoOf(await ask<Stats>((done) => sftp.fstat(handle, done))),
        list: () => readDir(path),
        close: () => ask((done) => sftp.close(handle, done)),
      },
      flags,
    );
  }

  const methods = explainFailures({
    open: (path) => openFile(path, "r"),
    openFile,
    stat,
    readDir,
    lstat: async (path) => infoOf(await ask<Stats>((done) => sftp.lstat(path, done))),
    readlink: (path) => ask<string>((done) => sftp.readlink(path, done)),
    // OpenSSH also gives the real path of a name that is missing.
    realPath: async (path) => (await Promise.all([ask<string>((done) => sftp.realpath(path, done)), stat(path)]))[0],
    mkdir: (path, { mode = 0o777 } = {}) => ask((done) => sftp.mkdir(path, { mode }, done)),
    symlink: (target, path) => ask((done) => sftp.symlink(target, path, done)),
    // The protocol's own rename does not replace a file.
    rename: (from, to) => ask((done) => sftp.ext_openssh_rename(from, to, done)),
    async remove(path) {
      const refusal = await ask((done) => sftp.unlink(path, done)).catch((error: PathError) => error);
      if (!refusal) return;
      // If it is no directory, the first answer was the right one.
      await ask((done) => sftp.rmdir(path, done)).catch((error) =>
        Promise.reject(error.code === "ENOENT" ? refusal : error),
      );
    },
    chmod: (path, mode) => ask((done) => sftp.chmod(path, mode, done)),
    utimes(path, atimeMs, mtimeMs, { follow = true } = {}) {
      const times = { atime: Math.floor(atimeMs / 1000), mtime: Math.floor(mtimeMs / 1000) };
      return ask((done) =>
        follow ? sftp.setstat(path, times, done) : (sftp as Extended).ext_openssh_lsetstat(path, times, done),
      );
    },
  });
  return stateFacts(defineFS(methods), FACTS);
}
