// Calls of node:fs. Each gets `(fs, fds, form)`, and gives something that can be compared.
import { constants } from "node:fs";
import { FORMS } from "./forms.js";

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
  run: async (fs, _, form) => describe(await FORMS[form](fs, name, args), form),
  skip,
});

const onFd = (d, label, use) => {
  const slot = d.below(2);
  const run = (fs, fds, form) => use((name, ...args) => FORMS[form](fs, name, args), fds[slot] ?? CLOSED_FD, fds, slot);
  return { label: `${label} on slot ${slot}`, run };
};

const fdCall = (d, name, ...args) =>
  onFd(d, `${name}(${JSON.stringify(args).slice(0, 80)})`, (act, fd) => act(name, fd, ...args));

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
 * A `skip` sees the fake before the call, and names a deliberate difference (see `toNodeFs`), or an outcome that
 * depends on the order in which the kernel lists a directory.
 */
export function nodeCalls({ uid, gid }) {
  return [
    [6, (d) => call("writeFile", [d.newPath(), d.text(), d.chance(0.3) ? { flag: d.flags(), mode: d.mode() } : {}])],
    [9, (d) => open(d, d.path(), d.chance(0.3) ? d.bits() : d.flags(), d.chance(0.15) ? d.mode() : undefined)],
    [6, (d) => call("mkdir", [d.newPath(), d.chance(0.2) ? d.mode() : undefined])],
    [3, (d) => call("mkdir", [d.newPath(), { recursive: true }])],
    [2, (d) => call("appendFile", [d.path(), d.text()])],
    [3, (d) => readFile(d.path(), d.chance(0.2) ? d.flags() : undefined)],
    [5, (d) => call("symlink", [d.target(), d.newPath()])],
    [3, (d) => call("link", [d.path(), d.newPath()])],
    [7, (d) => call("rename", [d.path(), d.path()])],
    [3, (d) => call("unlink", [d.path()])],
    [2, (d) => call("rmdir", [d.path()])],
    [2, (d) => call("truncate", [d.path(), d.size()])],
    [2, (d) => call("chmod", [d.path(), d.mode()])],
    [1, (d) => call(d.pick(["chown", "lchown"]), [d.path(), d.id(uid), d.id(gid)])],
    [1, (d) => call(d.pick(["utimes", "lutimes"]), [d.path(), d.seconds(), d.seconds()])],
    [4, (d) => call(d.pick(["stat", "lstat"]), [d.path(), { throwIfNoEntry: d.chance(0.8) }], describeStats)],
    [1, (d) => call("exists", [d.path()])],
    [1, (d) => call("access", [d.path(), d.below(8)])],
    [1, (d) => call("readlink", [d.path()])],
    [1, (d) => realpathNative(d.path())],
    [1, (d) => call("statfs", [d.path()], (stats) => typeof stats.bfree)],
    [2, (d) => call("readdir", [d.path(), { withFileTypes: d.chance(0.5) }], (all) => all.map(describeEntry).sort())],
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
    [1, (d) => onFd(d, "close", (act, fd, fds, slot) => act("close", fds.splice(slot, 1, undefined)[0] ?? fd))],
    [4, (d) => fdCall(d, "write", d.text(), position(d))],
    [1, (d) => fdCall(d, "writev", [Buffer.from("v"), Buffer.from(d.text())], position(d))],
    [4, (d) => read(d, d.size(), position(d))],
    [1, (d) => readv(d, position(d))],
    [2, (d) => fdCall(d, "ftruncate", d.size())],
    [1, (d) => fdCall(d, "fchmod", d.mode())],
    [1, (d) => fdCall(d, "fchown", d.id(uid), d.id(gid))],
    [1, (d) => fdCall(d, "futimes", d.seconds(), d.seconds())],
    [1, (d) => fdCall(d, d.pick(["fsync", "fdatasync"]))],
    [1, (d) => fdCall(d, "writeFile", `${d.text()}!`)],
    [2, (d) => onFd(d, "fstat", async (act, fd) => describeStats(await act("fstat", fd)))],
  ];
}

/** Gives only part of a call's errors. */
function withErrors(inner, describe) {
  return { ...inner, run: (...args) => inner.run(...args).catch(describe) };
}

function opendir(path) {
  const listing = call("opendir", [path], async (dir, form) => {
    const entries = [];
    if (form === "sync") {
      for (let entry = dir.readSync(); entry; entry = dir.readSync()) entries.push(describeEntry(entry));
      dir.closeSync();
    } else for await (const entry of dir) entries.push(describeEntry(entry));
    return entries.sort();
  });
  // Node 20 leaves the path out of the sync form's errors, and its later versions do not.
  return withErrors(listing, ({ code, syscall }) => [code, syscall]);
}

function mkdtemp(prefix) {
  const run = async (fs, _, form) => {
    const made = await FORMS[form](fs, "mkdtemp", [prefix]);
    const { mode } = fs.statSync(made);
    fs.rmdirSync(made);
    return [made.slice(0, -6), mode];
  };
  // The message holds the random name.
  return withErrors({ label: `mkdtemp(${prefix})`, run }, ({ code }) => code);
}

function realpath(path) {
  const goesRoundInNode = (fs) => attempt(() => fs.realpathSync(path)).syscall === "realpath";
  const skip = (fs, form) => (form === "promise" ? realpathNative(path).skip(fs) : goesRoundInNode(fs));
  return call("realpath", [path], undefined, skip);
}

/** glibc passes `x/..` without the right to search `x`. */
function realpathNative(path) {
  return call("realpath.native", [path], undefined, (fs) => attempt(() => fs.statSync(path)).code === "EACCES");
}

function readdirRecursive(path, withFileTypes) {
  const describe = (all) => all.map(describeEntry).sort();
  // Links to directories are entered, and two of them in a loop take 2^40 steps. Node's versions differ on them too.
  return call(
    "readdir",
    [path, { recursive: true, withFileTypes }],
    describe,
    (fs) => isDirectory(fs, path) && !isTame(fs, `${path}/.`, 0),
  );
}

function copyFile(from, to, mode) {
  return call("copyFile", [from, to, mode], undefined, (fs) => isDirectory(fs, from) || hasSetId(fs, from));
}

/** From that version on, Node does the call in C++, which words its errors differently. */
function byCodeFrom(major, inner) {
  return NODE_MAJOR < major ? inner : withErrors(inner, ({ code }) => Promise.reject({ code: code || "none" }));
}

function readFile(path, flag) {
  return byCodeFrom(26, call("readFile", [path, { encoding: "latin1", flag }]));
}

function rm(path, options) {
  const isUntame = (fs) =>
    options.recursive &&
    isDirectory(fs, path) &&
    (path.includes(".") || !isTame(fs, path) || passesLink(fs, path.replace(/\/$/, "/.")));
  // From Node 23 on, rmSync has no code for these failures.
  const hasNoCode = (fs, form) =>
    form === "sync" &&
    NODE_MAJOR > 22 &&
    options.recursive &&
    options.force &&
    ["ENAMETOOLONG", "ELOOP"].includes(attempt(() => fs.lstatSync(path)).code);
  const skip = (fs, form) => isUntame(fs) || hasNoCode(fs, form);
  return byCodeFrom(23, call("rm", [path, options], undefined, skip));
}

/** A link on the way may lie in what is being removed or copied. */
function passesLink(fs, path) {
  const names = path.split("/").filter(Boolean);
  return names
    .slice(1)
    .some((_, at) => attempt(() => fs.lstatSync(names.slice(0, at + 1).join("/")).isSymbolicLink()) === true);
}

function cp(from, to, options) {
  // From Node 22 on, cpSync's checks follow a link at either end, and a loop ends the process.
  const misleadsNode = (fs, form) =>
    form === "sync" && NODE_MAJOR > 20 && (passesLink(fs, `${from}/.`) || passesLink(fs, `${to}/.`));
  // The other forms look at both ends at once, and either failure may come first.
  const isRace = (fs, form) =>
    form !== "sync" && !isThere(fs, from) && ![undefined, "ENOENT"].includes(attempt(() => fs.lstatSync(to)).code);
  // Node 22's cpSync gives every new directory the default mode.
  const losesModes = (fs, form) => form === "sync" && NODE_MAJOR === 22 && options.recursive && isDirectory(fs, from);
  // It finds that a file is to be copied below itself only by some spellings of the path.
  const isBelowFile = (fs, form) =>
    form === "sync" && NODE_MAJOR > 20 && !isDirectory(fs, from) && attempt(() => fs.lstatSync(to)).code === "ENOTDIR";
  const isUntame = (fs, form) =>
    misleadsNode(fs, form) ||
    isBelowFile(fs, form) ||
    isRace(fs, form) ||
    losesModes(fs, form) ||
    hasSetId(fs, from) ||
    passesLink(fs, to) ||
    (isDirectory(fs, from) && (!isTame(fs, from) || passesLink(fs, from) || (isDirectory(fs, to) && isThere(fs, to))));
  return byCodeFrom(22, call("cp", [from, to, { ...options, verbatimSymlinks: true }], undefined, isUntame));
}

function open(d, path, flags, mode) {
  const opening = onFd(d, `open(${path}, ${flags}, ${mode})`, async (act, _, fds, slot) => {
    const fd = await act("open", path, flags, mode);
    if (fds[slot] !== undefined) await act("close", fds[slot]);
    fds[slot] = fd;
  });
  const writesInPlace =
    typeof flags === "number" && flags & constants.O_WRONLY && !(flags & (constants.O_TRUNC | constants.O_APPEND));
  return { ...opening, skip: (fs) => writesInPlace && attempt(() => fs.accessSync(path, 4))?.code === "EACCES" };
}

function read(d, size, at) {
  return onFd(d, `read(${size}, ${at})`, async (act, fd) => {
    const buffer = Buffer.alloc(size, "-");
    return [await act("read", fd, buffer, 0, size, at), buffer.toString("latin1")];
  });
}

function readv(d, at) {
  return onFd(d, `readv(${at})`, async (act, fd) => {
    const buffers = [Buffer.alloc(2, "-"), Buffer.alloc(4, "-")];
    return [await act("readv", fd, buffers, at), buffers.join()];
  });
}
