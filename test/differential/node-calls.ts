// Calls of node:fs. Each gets `(fs, fds)`, and gives something that can be compared.
import { constants } from "node:fs";

const NODE_MAJOR = Number.parseInt(process.versions.node, 10);
const CLOSED_FD = 2 ** 31 - 2;

export function describeStats(stats) {
  if (!stats) return stats;
  const { mode, nlink, uid, gid, size, mtimeMs } = stats;
  return { mode, nlink, uid, gid, size: stats.isDirectory() ? 0 : size, mtimeMs: mtimeMs < 2e9 ? mtimeMs : "now" };
}

function describeEntry(entry) {
  if (typeof entry === "string") return entry;
  return `${entry.parentPath} ${entry.name} ${entry.isFile()} ${entry.isDirectory()} ${entry.isSymbolicLink()}`;
}

const call = (name, args, describe = (result) => result, skip?) => ({
  label: `${name}(${args.map((arg) => JSON.stringify(arg)?.slice(0, 80)).join(", ")})`,
  run: (fs) => describe(name.split(".").reduce((at, key) => at[key], fs)(...args)),
  skip,
});

const onFd = (d, label, use) => {
  const slot = d.below(2);
  return { label: `${label} on slot ${slot}`, run: (fs, fds) => use(fs, fds[slot] ?? CLOSED_FD, fds, slot) };
};

const fdCall = (d, name, ...args) =>
  onFd(d, `${name}(${JSON.stringify(args).slice(0, 80)})`, (fs, fd) => fs[name](fd, ...args));

export function attempt(act) {
  try {
    return act();
  } catch (error) {
    return error;
  }
}

const isDirectory = (fs, path) => attempt(() => fs.statSync(path).isDirectory()) === true;
const isThere = (fs, path) => attempt(() => Boolean(fs.lstatSync(path))) === true;

/** Whether everything from `path` down can be listed and changed, and holds at most `links` links. */
function isTame(fs, path, links = Infinity) {
  let found = 0;
  const visit = (at) => {
    const stats = fs.lstatSync(at);
    if (stats.isSymbolicLink()) found++;
    else fs.accessSync(at, stats.isDirectory() ? 7 : 4);
    if (stats.mode & 0o7000 || at.length > 60) throw new Error("not tame");
    if (stats.isDirectory()) for (const name of fs.readdirSync(at)) visit(`${at}/${name}`);
  };
  return !(attempt(() => visit(path)) instanceof Error) && found <= links;
}

const position = (d) => d.pick([null, null, 0, 2, 12]);
const hasSetId = (fs, path) => attempt(() => (fs.statSync(path).mode & 0o6000) !== 0) === true;

/**
 * A `skip` sees the fake before the call, and names a deliberate difference (docs/node.md), or an outcome that
 * depends on the order in which the kernel lists a directory.
 */
export function nodeCalls({ uid, gid }) {
  return [
    [
      6,
      (d) => call("writeFileSync", [d.newPath(), d.text(), d.chance(0.3) ? { flag: d.flags(), mode: d.mode() } : {}]),
    ],
    [9, (d) => open(d, d.path(), d.chance(0.3) ? d.bits() : d.flags(), d.chance(0.15) ? d.mode() : undefined)],
    [6, (d) => call("mkdirSync", [d.newPath(), d.chance(0.2) ? d.mode() : undefined])],
    [
      3,
      (d) =>
        call("mkdirSync", [d.newPath(), { recursive: true }], (first) => (NODE_MAJOR === 20 ? first : Boolean(first))),
    ],
    [2, (d) => call("appendFileSync", [d.path(), d.text()])],
    [3, (d) => call("readFileSync", [d.path(), { encoding: "latin1", flag: d.chance(0.2) ? d.flags() : undefined }])],
    [5, (d) => call("symlinkSync", [d.target(), d.newPath()])],
    [3, (d) => call("linkSync", [d.path(), d.newPath()])],
    [7, (d) => call("renameSync", [d.path(), d.path()])],
    [3, (d) => call("unlinkSync", [d.path()])],
    [2, (d) => call("rmdirSync", [d.path()])],
    [2, (d) => call("truncateSync", [d.path(), d.size()])],
    [2, (d) => call("chmodSync", [d.path(), d.mode()])],
    [1, (d) => call(d.pick(["chownSync", "lchownSync"]), [d.path(), d.id(uid), d.id(gid)])],
    [1, (d) => call(d.pick(["utimesSync", "lutimesSync"]), [d.path(), d.seconds(), d.seconds()])],
    [
      4,
      (d) =>
        call(
          d.pick(["statSync", "lstatSync"]),
          [d.path(), { throwIfNoEntry: d.chance(0.8) || NODE_MAJOR > 20 }],
          describeStats,
        ),
    ],
    [1, (d) => call("existsSync", [d.path()])],
    [1, (d) => call("accessSync", [d.path(), d.below(8)])],
    [1, (d) => call("readlinkSync", [d.path()])],
    [1, (d) => realpathNative(d.path())],
    [1, (d) => call("statfsSync", [d.path()], (stats) => typeof stats.bfree)],
    [
      2,
      (d) => call("readdirSync", [d.path(), { withFileTypes: d.chance(0.5) }], (all) => all.map(describeEntry).sort()),
    ],
    [1, (d) => opendir(d.path())],
    [1, (d) => mkdtemp(d.path())],
    [1, (d) => realpath(d.path())],
    [1, (d) => readdirRecursive(d.plainPath(), d.chance(0.5))],
    [2, (d) => copyFile(d.path(), d.path(), d.pick([0, 0, constants.COPYFILE_EXCL]))],
    [2, (d) => rm(d.path(), { recursive: d.chance(0.7), force: d.chance(0.5) })],
    [
      2,
      (d) =>
        cp(d.plainPath(), d.plainPath(), {
          recursive: d.chance(0.8),
          force: d.chance(0.7),
          errorOnExist: d.chance(0.3),
        }),
    ],
    [1, (d) => onFd(d, "close", (fs, fd, fds, slot) => fs.closeSync(fds.splice(slot, 1, undefined)[0] ?? fd))],
    [4, (d) => fdCall(d, "writeSync", d.text(), position(d))],
    [1, (d) => fdCall(d, "writevSync", [Buffer.from("v"), Buffer.from(d.text())], position(d))],
    [4, (d) => read(d, d.size(), position(d))],
    [1, (d) => readv(d, position(d))],
    [2, (d) => fdCall(d, "ftruncateSync", d.size())],
    [1, (d) => fdCall(d, "fchmodSync", d.mode())],
    [1, (d) => fdCall(d, "fchownSync", d.id(uid), d.id(gid))],
    [1, (d) => fdCall(d, "futimesSync", d.seconds(), d.seconds())],
    [1, (d) => fdCall(d, d.pick(["fsyncSync", "fdatasyncSync"]))],
    [1, (d) => fdCall(d, "writeFileSync", `${d.text()}!`)],
    [2, (d) => onFd(d, "fstat", (fs, fd) => describeStats(fs.fstatSync(fd)))],
  ];
}

function opendir(path) {
  const listing = call("opendirSync", [path], (dir) => {
    const entries = [];
    for (let entry = dir.readSync(); entry; entry = dir.readSync()) entries.push(describeEntry(entry));
    dir.closeSync();
    return entries.sort();
  });
  // Node 20 leaves the path out of this one call's errors, and its later versions do not.
  return {
    ...listing,
    run: (fs) =>
      ((result) => (result instanceof Error ? [result.code, result.syscall] : result))(attempt(() => listing.run(fs))),
  };
}

function mkdtemp(prefix) {
  return {
    label: `mkdtemp(${prefix})`,
    run(fs) {
      const made = attempt(() => fs.mkdtempSync(prefix));
      if (made instanceof Error) return made.code;
      const { mode } = fs.statSync(made);
      fs.rmdirSync(made);
      return [made.slice(0, -6), mode];
    },
  };
}

function realpath(path) {
  const goesRoundInNode = (fs) => attempt(() => fs.realpathSync(path)).syscall === "realpath";
  return call("realpathSync", [path], undefined, goesRoundInNode);
}

/** glibc passes `x/..` without the right to search `x`. */
function realpathNative(path) {
  return call("realpathSync.native", [path], undefined, (fs) => attempt(() => fs.statSync(path)).code === "EACCES");
}

function readdirRecursive(path, withFileTypes) {
  const describe = (all) => all.map(describeEntry).sort();
  // Links to directories are entered, and two of them in a loop take 2^40 steps. Node's versions differ on them too.
  return call(
    "readdirSync",
    [path, { recursive: true, withFileTypes }],
    describe,
    (fs) => isDirectory(fs, path) && !isTame(fs, `${path}/.`, 0),
  );
}

function copyFile(from, to, mode) {
  return call("copyFileSync", [from, to, mode], undefined, (fs) => isDirectory(fs, from) || hasSetId(fs, from));
}

function rm(path, options) {
  const isUntame = (fs) =>
    options.recursive && isDirectory(fs, path) && (path.includes(".") || !isTame(fs, path) || passesLink(fs, path));
  return call("rmSync", [path, options], undefined, (fs) => NODE_MAJOR > 20 || isUntame(fs));
}

/** A link on the way may lie in what is being removed or copied. */
function passesLink(fs, path) {
  const names = path.split("/").filter(Boolean);
  return names
    .slice(1)
    .some((_, at) => attempt(() => fs.lstatSync(names.slice(0, at + 1).join("/")).isSymbolicLink()) === true);
}

function cp(from, to, options) {
  const isUntame = (fs) =>
    hasSetId(fs, from) ||
    passesLink(fs, to) ||
    (isDirectory(fs, from) && (!isTame(fs, from) || passesLink(fs, from) || (isDirectory(fs, to) && isThere(fs, to))));
  return call(
    "cpSync",
    [from, to, { ...options, verbatimSymlinks: true }],
    undefined,
    (fs) => NODE_MAJOR > 20 || isUntame(fs),
  );
}

function open(d, path, flags, mode) {
  const opening = onFd(d, `open(${path}, ${flags}, ${mode})`, (fs, _, fds, slot) => {
    const fd = fs.openSync(path, flags, mode);
    if (fds[slot] !== undefined) fs.closeSync(fds[slot]);
    fds[slot] = fd;
  });
  const writesInPlace =
    typeof flags === "number" && flags & constants.O_WRONLY && !(flags & (constants.O_TRUNC | constants.O_APPEND));
  return { ...opening, skip: (fs) => writesInPlace && attempt(() => fs.accessSync(path, 4))?.code === "EACCES" };
}

function read(d, size, at) {
  return onFd(d, `read(${size}, ${at})`, (fs, fd) => {
    const buffer = Buffer.alloc(size, "-");
    return [fs.readSync(fd, buffer, 0, size, at), buffer.toString("latin1")];
  });
}

function readv(d, at) {
  return onFd(d, `readv(${at})`, (fs, fd) => {
    const buffers = [Buffer.alloc(2, "-"), Buffer.alloc(4, "-")];
    return [fs.readvSync(fd, buffers, at), buffers.join()];
  });
}
