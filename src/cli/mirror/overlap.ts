// `mirror` cannot know that an archive lies in a folder, nor that a prefix with no key yet lies below another.
import { osFS } from "../../../adapters/os/index.js";
import { isWithin, join, pathUnder } from "../../core/paths.js";
import type { PathMatcher } from "../../glob/path-matcher.js";
import { anchorOf } from "../../helpers/copy/overlap.js";
import { withSlashes } from "../../helpers/support/windows-names.js";
import { entriesDownTo } from "../../helpers/walk.js";
import type { Location } from "../../open/location.js";
import { runAsync } from "../../runtime/task.js";

export interface End extends Location {
  isArchive: boolean;
}

/** One spelling for each place, which need not exist. */
async function addressOf({ bucket, path }: Location): Promise<string> {
  if (bucket) return join("s3:", bucket, path);
  const host = osFS();
  const slashed = (given: string): Promise<string> => runAsync(withSlashes(host, given));
  const anchor = await runAsync(anchorOf(host, await slashed(path)));
  return join(await slashed(await host.realPath(anchor.path)), ...anchor.missing);
}

function isExcluded(path: string, { isArchive }: End, skip: PathMatcher | undefined): boolean {
  return entriesDownTo(path, isArchive ? "file" : "directory").some((entry) => skip?.(entry));
}

async function flagFor(path: string): Promise<string> {
  return `--exclude "/${(await import("../../glob/patterns.js")).escapePath(path)}"`;
}

export async function refuseOverlap(
  from: End,
  to: End,
  skip: PathMatcher | undefined,
  deletes: boolean,
): Promise<void> {
  const [source, target] = [await addressOf(from), await addressOf(to)];
  if (source === target) throw new Error("FROM and TO are the same place");
  if (isWithin(source, target) && !isExcluded(pathUnder(source, target), to, skip))
    throw new Error(`TO lies inside FROM; leave it out with ${await flagFor(pathUnder(source, target))}`);
  if (!isWithin(target, source)) return;
  if (!from.isArchive) throw new Error("FROM lies inside TO");
  if (deletes && !isExcluded(pathUnder(target, source), from, skip))
    throw new Error(
      `FROM lies inside TO, and --delete would remove it; keep it with ${await flagFor(pathUnder(target, source))}`,
    );
}
