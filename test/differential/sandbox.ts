import fs from "node:fs";
import { tmpdir } from "node:os";
import { MOST_CLIMBS_IN_PATH } from "./calls.js";

/**
 * Why no generated path can leave the temporary folder: every path starts at `root`, or at an absolute link into
 * it. One resolution follows at most 40 links, each with at most one `..`, and the path itself has a few more. The
 * root lies deeper than that, under directories whose name no generated path can spell.
 */
export const PADDING = 40 + MOST_CLIMBS_IN_PATH + 2;

export function sandbox() {
  const top = fs.realpathSync(fs.mkdtempSync(`${tmpdir()}/everyfs-differential-`));
  const inner = `${top}/p`;
  return {
    inner,
    root: inner + "/p".repeat(PADDING),
    remove: () => fs.rmSync(top, { recursive: true }),
  };
}

/** Records everything from `path` down, by a module shaped like `node:fs`, and with `erase` removes it. */
export function snapshot(module, path, erase = false, rows = {}, firstNames = new Map()) {
  const stats = module.lstatSync(path);
  const row = { mode: stats.mode.toString(8), uid: stats.uid, gid: stats.gid, nlink: stats.nlink };
  // Times that a call has set, to the microsecond, which is all that Node can set.
  // The rest come from two different clocks.
  if (stats.mtimeMs < 2e9) row.mtimeMs = stats.mtimeMs.toFixed(3);
  if (!stats.isDirectory() && firstNames.has(stats.ino)) rows[path] = { link: firstNames.get(stats.ino) };
  else rows[path] = row;
  if (!firstNames.has(stats.ino)) firstNames.set(stats.ino, path);
  if (!stats.isSymbolicLink() && (stats.mode & 0o700) !== 0o700) module.chmodSync(path, 0o700);
  if (stats.isSymbolicLink()) row.target = module.readlinkSync(path);
  else if (stats.isFile()) row.text = module.readFileSync(path, "latin1");
  else for (const name of module.readdirSync(path).sort()) snapshot(module, `${path}/${name}`, erase, rows, firstNames);
  if (erase) module[stats.isDirectory() ? "rmdirSync" : "unlinkSync"](path);
  return rows;
}
