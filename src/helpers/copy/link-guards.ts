// Refuses to replace what a link depends on: the file behind a new link, or a link on the way to the copy's own ends.

import type { AnyFS } from "../../core/any-fs.js";
import type { FileInfo, FileType } from "../../core/contracts.js";
import { fail } from "../../core/errors.js";
import { completeInfo, sameFile } from "../../core/info.js";
import { basename, childPath, foldCase, isWithin, pathUnder } from "../../core/paths.js";
import type { Namespace } from "../../core/resolver.js";
import type { Job } from "../../runtime/job.js";
import { ignoring, start, type Task, wait } from "../../runtime/task.js";
import { boundaryOf, leave } from "../boundary.js";
import { realPathTask } from "../real-path.js";
import { lstatTask, statTask, UNREACHABLE } from "../stat.js";
import { isAbsolute, parentOf } from "../support/native-paths.js";
import { type Found, resolveTask } from "../support/resolve.js";
import { type Surrounding, surroundingsOf } from "../surroundings.js";
import { type Ends, refuseBetween } from "./ends.js";
import type { CopyStep, Plan } from "./plan.js";
import { haveOneRealPath, isOneEntry, isOneFile, looksAlike, seemDistinct } from "./same-file.js";

/** What a copy will put at a real path of its target. */
type Planned = (path: string) => (Ends & { type: FileType }) | undefined;

const NOTHING: Planned = () => undefined;
const LEADS_TO_TARGET = "the link leads to the file that it would replace";

function* textOf({ fromFs, from }: Ends): Task<string> {
  return (yield* wait(fromFs.readlink?.(from))) ?? "";
}

/** The real paths of the links that are followed from `here.dir` to `path`, as far as it leads, once all is as planned. */
function* linksOnTheWay({ fs, dir, boundary, back }: Surrounding, path: string, planned: Planned): Task<string[]> {
  // The resolver's paths start with one slash, those of a Windows drive with none, and of a share with two.
  const lead = /^\/*/.exec(dir)?.[0] ?? "";
  const rooted = (native: string): string => (lead || !/^[a-z]:\//i.test(native) ? native : `/${native}`);
  const links: string[] = [];
  function* lstat(at: string): Task<FileInfo> {
    const type = isWithin(at, dir) ? "directory" : planned(back(at) ?? "")?.type;
    return type ? completeInfo({ type }) : yield* lstatTask(fs, at);
  }
  function* readlink(at: string): Task<string> {
    links.push(at);
    const step = planned(back(at) ?? "");
    return yield* textOf(step ?? { fromFs: fs, from: at, toFs: fs, to: at });
  }
  const future: AnyFS = {
    open: () => fail("ENOTSUP"),
    lstat: (at) => start(lstat(lead + at.slice(1))),
    readlink: (at) => start(readlink(lead + at.slice(1))),
  };
  const space: Namespace<Found> = {
    root: { type: "directory", path: "/" },
    parentOf: (each) => each.parent ?? (boundary ? leave() : each),
    targetOf: ({ target = "" }) => (boundary && target[0] === "/" ? (boundary(target) ?? leave()) : rooted(target)),
  };
  const whole = rooted((yield* isAbsolute(fs, path)) ? path : childPath(dir, path));
  yield* ignoring([...UNREACHABLE, "EPERM", "EINVAL"], resolveTask(future, whole, "follow", space));
  return links;
}

/** Whether the link would lead back to itself, with no file behind it. */
function* closesRing({ to }: Ends, around: Surrounding[], planned: Planned): Task<boolean> {
  for (const here of around) {
    const [first, ...rest] = yield* linksOnTheWay(here, basename(to), planned);
    if (rest.includes(first as string)) return true;
  }
  return false;
}

/** Whether the link, where it is now, leads to the file `old`. */
function* leadsTo(ends: Ends, old: FileInfo): Task<boolean> {
  const { fromFs, from, toFs, to } = ends;
  const behind = yield* ignoring(UNREACHABLE, statTask(fromFs, from));
  if (behind) return fromFs === toFs ? yield* haveOneRealPath(ends) : yield* isOneFile(ends, behind, old);
  const around = yield* surroundingsOf(fromFs, parentOf(from));
  for (const { fs, dir } of around.slice(1)) {
    const beyond = yield* ignoring([...UNREACHABLE, "EPERM"], statTask(fs, childPath(dir, basename(from))));
    if (beyond) return sameFile(beyond, old) && looksAlike(beyond, old);
  }
  // Nothing shows past the root of an FS that another copy of this library made. There the name has to do.
  if (fromFs === toFs || !around.at(-1)?.boundary) return false;
  const text = yield* textOf(ends);
  return /^(\.\.)?\//.test(text) && basename(text) === basename(to);
}

/** Whether the link would lead straight to itself, in the place of one that has another text. */
function* namesItself(ends: Ends): Task<boolean> {
  const { toFs, to } = ends;
  const text = yield* textOf(ends);
  if (basename(text) !== basename(to) || (yield* wait(toFs.readlink?.(to))) === text) return false;
  for (const { fs, dir } of yield* surroundingsOf(toFs, parentOf(to))) {
    const meant = (yield* isAbsolute(fs, text)) ? parentOf(text) : childPath(dir, parentOf(text));
    if ((yield* ignoring(UNREACHABLE, realPathTask(fs, meant))) === dir) return true;
  }
  return false;
}

/** `planned` is all that is written along with the link. By default it comes alone. */
function* costsTarget(ends: Ends, old: FileInfo, planned?: Planned): Task<boolean> {
  if (old.type === "directory") return false;
  if (old.type === "symlink") return yield* namesItself(ends);
  if (yield* leadsTo(ends, old)) return true;
  const around = yield* surroundingsOf(ends.toFs, parentOf(ends.to));
  const place = childPath((around[0] as Surrounding).dir, basename(ends.to));
  return yield* closesRing(
    ends,
    around,
    planned ?? ((at) => (at === place ? { ...ends, type: "symlink" } : undefined)),
  );
}

/** Refuses to put the link `from` in the place of `old`, if that is what it leads to: both would be lost. */
export function* refuseLinkToTarget(op: string, ends: Ends, old: FileInfo, planned?: Planned): Task<void> {
  if (yield* costsTarget(ends, old, planned)) refuseBetween("EINVAL", op, ends, LEADS_TO_TARGET);
}

/** The same for each link of a surveyed plan. Several may close a ring together. */
export function* refuseLinksToTargets({ root, directories, files, links }: Plan, job: Job): Task<void> {
  const replacing = links.filter(({ old }) => old);
  let planned: Planned | undefined;
  if (root.type === "directory" && replacing.some(({ old }) => old?.type !== "symlink")) {
    const top = yield* realPathTask(root.toFs, root.to);
    const steps = new Map<string, CopyStep>();
    for (const step of directories.slice(1).concat(files, links)) {
      yield* job.step();
      steps.set(childPath(top, pathUnder(root.to, step.to)), step);
    }
    planned = (path) => steps.get(path);
  }
  for (const step of replacing) {
    yield* job.step();
    yield* refuseLinkToTarget("copyTree", step, step.old as FileInfo, planned);
  }
}

/** Refuses to replace a link through which the copy itself reaches its source or its target. */
export function* refuseCutWay({ root, directories, files, links }: Plan): Task<void> {
  // Nothing is read after the last link is made.
  const replacing = directories.concat(files, links.slice(0, -1)).filter(({ old }) => old?.type === "symlink");
  if (root.type !== "directory" || replacing.length === 0) return;
  for (const [fs, end] of [[root.fromFs, root.from] as const, [root.toFs, root.to] as const]) {
    const here = { fs, dir: yield* realPathTask(fs, "."), boundary: yield* boundaryOf(fs), back: () => undefined };
    for (const path of yield* linksOnTheWay(here, end, NOTHING)) {
      const [info, name] = [yield* lstatTask(fs, path), foldCase(basename(path))];
      for (const step of replacing) {
        const ends = { ...step, fromFs: fs, from: path };
        if (foldCase(basename(step.to)) !== name || seemDistinct(info, step.old as FileInfo)) continue;
        if (step.type === "symlink" && (yield* textOf(step)) === (yield* textOf(ends))) continue;
        if (yield* isOneEntry(ends, info, step.old as FileInfo))
          refuseBetween("EINVAL", "copyTree", step, "the copy goes through the link that it would replace");
      }
    }
  }
}
