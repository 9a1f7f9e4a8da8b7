// Random trees on a real disk, made and read with node:fs alone.
import { execFileSync } from "node:child_process";
import fs from "node:fs";

const FILE_MODES = [0o644, 0o644, 0o664, 0o664, 0o444, 0o600, 0o755, 0o6755];
const DIRECTORY_MODES = [0o755, 0o775, 0o775, 0o777, 0o777, 0o555];

/** Entries for a source `s`, a target `t` and a bystander `other`, parents first. */
export function randomEntries(pick, owners, { sourceKinds, depth, mayCross }) {
  const entries = [];
  const add = (path, kinds, levels) => {
    const mayLinkTo = (each) => each.kind === "file" && (mayCross || each.path[0] === path[0]);
    const files = entries.filter(mayLinkTo);
    const picked = pick(kinds);
    const kind = picked === "twin" && files.length === 0 ? "file" : picked;
    if (kind === "none") return;
    const up = "../".repeat(path.split("/").length - 1);
    const opposite = (path[0] === "s" ? "t" : "s") + path.slice(1);
    entries.push({
      path,
      kind,
      owner: pick(owners),
      mode: pick(kind === "directory" ? DIRECTORY_MODES : FILE_MODES),
      text:
        kind === "link" ? pick([`${up}other`, `${up}other`, "gone", up + opposite]) : path.repeat(pick([0, 1, 1, 3])),
      of: kind === "twin" ? pick(files).path : undefined,
      seconds: 1_600_000_000 + entries.length,
    });
    if (kind !== "directory") return;
    const common = ["file", "file", "file", "file", "twin", "link", "none", "none", "none"];
    const below = [
      ...common,
      ...(levels > 1 ? ["directory", "directory"] : []),
      ...(pick([0, 0, 0, 1]) ? ["pipe"] : []),
    ];
    for (const name of ["a", "b", "c"]) add(`${path}/${name}`, below, levels - 1);
  };
  add("other", ["file"], 0);
  add("s", sourceKinds, depth);
  const alike = entries[1].kind === "directory" ? Array(8).fill("directory") : ["file", "file", "file"];
  add("t", [...alike, "none", "none", "file", "twin", "link", "directory", "pipe"], depth);
  return entries;
}

/** `rootOf` gives the folder for a path. */
export function build(entries, rootOf) {
  const at = (path) => `${rootOf(path)}/${path}`;
  for (const { path, kind, text, of } of entries) {
    if (kind === "file") fs.writeFileSync(at(path), text);
    if (kind === "directory") fs.mkdirSync(at(path));
    if (kind === "link") fs.symlinkSync(text, at(path));
    if (kind === "twin") fs.linkSync(at(of), at(path));
    if (kind === "pipe") execFileSync("mkfifo", [at(path)]);
  }
  for (const { path, kind, owner, mode, seconds } of entries.toReversed()) {
    if (kind === "twin") continue;
    fs.lchownSync(at(path), ...owner);
    fs.lutimesSync(at(path), seconds, seconds);
    if (kind !== "link") fs.chmodSync(at(path), mode);
  }
}

/** Every entry of the folders, by path. */
export function snapshot(roots) {
  const found = {};
  const inodes = new Map();
  const visit = (root, path) => {
    const at = `${root}/${path}`;
    const stats = fs.lstatSync(at);
    const kind = stats.isFile() ? "file" : stats.isDirectory() ? "directory" : stats.isFIFO() ? "pipe" : "link";
    const names = inodes.get(`${stats.dev}:${stats.ino}`) ?? [];
    inodes.set(`${stats.dev}:${stats.ino}`, names);
    names.push(path);
    found[path] = {
      kind,
      text: kind === "file" ? fs.readFileSync(at, "utf8") : kind === "link" ? fs.readlinkSync(at) : "",
      mode: stats.mode & 0o7777,
      uid: stats.uid,
      gid: stats.gid,
      seconds: stats.mtimeMs < 1.61e12 ? stats.mtimeMs / 1000 : "now",
      names,
    };
    if (kind === "directory") for (const name of fs.readdirSync(at).sort()) visit(root, `${path}/${name}`);
  };
  for (const root of new Set(roots)) for (const name of fs.readdirSync(root).sort()) visit(root, name);
  return found;
}

export function discard(root) {
  if (process.getuid() !== 0) execFileSync("chmod", ["-R", "u+rwx", root]);
  fs.rmSync(root, { recursive: true });
}
