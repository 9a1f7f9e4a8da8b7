// Calls of our own interface. Each gets `(fs, files)`, where `fs` is either view.
import { removeAll } from "everyfs";
import { attempt } from "./node-calls.js";

const encode = (text) => new TextEncoder().encode(text);
const latin1 = (bytes) => Buffer.from(bytes).toString("latin1");

function describeInfo({ name, type, mode, nlink, uid, gid, size, mtimeMs }) {
  return {
    name,
    type,
    mode,
    nlink,
    uid,
    gid,
    size: type === "directory" ? 0 : size,
    mtimeMs: mtimeMs < 2e9 ? mtimeMs : "now",
  };
}

const show = (args) =>
  args.map((arg) => JSON.stringify(arg instanceof Uint8Array ? latin1(arg) : arg)?.slice(-60)).join(", ");
const listing = (entries) => entries.map(({ name, type }) => `${name} ${type}`).sort();

const call = (name, args, describe = (result) => result) => ({
  label: `${name}(${show(args)})`,
  run: async (fs) => describe(await fs[name](...args)),
});

const onFile = (d, label, use) => {
  const slot = d.below(2);
  return { label: `${label} on slot ${slot}`, run: (fs, files) => files[slot] && use(files[slot], fs) };
};

const fileCall = (d, name, ...args) => onFile(d, `${name}(${show(args)})`, (file) => file[name](...args));

function read(d, size, offset) {
  return onFile(d, `read(${size}, ${offset})`, async (file) => {
    const into = new Uint8Array(size).fill(45);
    return [await (offset === undefined ? file.read(into) : file.readAt(into, offset)), latin1(into)];
  });
}

function open(d, path, flags, mode) {
  const slot = d.below(2);
  return {
    label: `openFile(${show([path, flags, mode])}) on slot ${slot}`,
    async run(fs, files) {
      const file = await fs.openFile(path, flags, { mode });
      await files[slot]?.close();
      files[slot] = file;
    },
  };
}

/** `attributes: false` leaves out modes, owners and times, for adapters with rules of their own there. */
export function ownCalls({ uid, gid, prefix = "", attributes = true }) {
  const path = (d) => prefix + d.path();
  const newPath = (d) => prefix + d.newPath();
  const mode = (d) => (attributes && d.chance(0.2) ? d.mode() : undefined);
  const describe = attributes
    ? describeInfo
    : ({ name, type, size }) => ({ name, type, size: type === "file" ? size : 0 });
  const weight = attributes ? 1 : 0;
  return [
    [8, (d) => open(d, path(d), d.flags(), mode(d))],
    [5, (d) => call("symlink", [d.target(), newPath(d)])],
    [8, (d) => call("mkdir", [newPath(d), { mode: mode(d) }])],
    [
      7,
      (d) =>
        call("writeFile", [newPath(d), encode(d.text()), { flags: d.chance(0.3) ? d.flags() : "w", mode: mode(d) }]),
    ],
    [3, (d) => call("readFile", [path(d)], latin1)],
    [3, (d) => call("link", [path(d), newPath(d)])],
    [8, (d) => call("rename", [path(d), path(d)])],
    [5, (d) => call("remove", [path(d)])],
    [1 - weight, (d) => removeAllCall(prefix + d.pick(["a", "b", "c", "a/"]))],
    [3 * weight, (d) => call("chmod", [path(d), d.mode()])],
    [weight, (d) => call("chown", [path(d), d.id(uid), d.id(gid), { follow: d.chance(0.5) }])],
    [weight, (d) => call("utimes", [path(d), d.seconds() * 1001, d.seconds() * 1001, { follow: d.chance(0.5) }])],
    [weight, (d) => call("access", [path(d), d.below(8)])],
    [4, (d) => call(d.pick(["stat", "lstat"]), [path(d)], describe)],
    [1, (d) => call("readlink", [path(d)])],
    [1, (d) => realPathCall(path(d))],
    [3, (d) => call("readDir", [path(d)], listing)],
    [1, (d) => fileCall(d, "close")],
    [3, (d) => fileCall(d, "write", encode(d.text()))],
    [2, (d) => fileCall(d, "writeAt", encode(d.text()), d.size())],
    [4, (d) => read(d, d.size(), d.pick([undefined, undefined, 0, 4]))],
    [2, (d) => seek(d, d.below(9) - 3, d.pick(["start", "current", "end"]))],
    [2, (d) => fileCall(d, "truncate", d.size())],
    [weight, (d) => fileCall(d, "chmod", d.mode())],
    [1, (d) => fileCall(d, "fsync")],
    [2, (d) => onFile(d, "stat", async (file) => describe(await file.stat()))],
  ];
}

function seek(d, offset, from) {
  // A directory's size is the file system's own business.
  return onFile(
    d,
    `seek(${offset}, ${from})`,
    async (file) => (await file.stat()).type === "file" && file.seek(offset, from),
  );
}

/** glibc passes `x/..` without the right to search `x`. */
function realPathCall(path) {
  return { ...call("realPath", [path]), skip: (fs) => attempt(() => (fs.sync ?? fs).stat(path)).code === "EACCES" };
}

/** The helper, since not every adapter has the shortcut, and those that have it name another call in errors. */
function removeAllCall(path) {
  return { label: `removeAll(${path})`, run: (fs) => removeAll(fs, path).catch(({ code }) => code) };
}
