// One link can be read in several trees: in a mount, in the confined FS that is mounted there, and on the disk around.
// Each tree follows it for itself and then asks the next, so that none has to show what lies outside it.
import type { AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { codeOf, fail, refuseToLeave } from "../../core/errors.js";
import { factsOf, type LinkQuestion } from "../../core/facts.js";
import { completeInfo, looksAlike, sameFile } from "../../core/info.js";
import { basename, childPath, isWithin, pathUnder } from "../../core/paths.js";
import type { Namespace } from "../../core/resolver.js";
import { startsAtVolume } from "../../core/windows-paths.js";
import { ignoring, start, type Task, wait } from "../../runtime/task.js";
import { lstatTask, statTask, UNREACHABLE } from "../stat.js";
import { isAbsolute, parentOf } from "./native-paths.js";
import { isConfined, showsPartOfDisk } from "./probe.js";
import { type Found, resolveTask } from "./resolve.js";

/** Where a path led. */
interface Trace {
  /** The real paths of the links that were followed, in order. */
  links: string[];
  /** The real path of what it names, if that was found. */
  end?: string | undefined;
  /** It left the root of a confined FS. */
  leaves?: boolean;
  /** It went up or started anew, and then met a directory that is missing. */
  strays?: boolean;
}

/** Follows `path` from the real directory `dir` as far as it leads, once all is as `planned`. */
export function* trace(fs: AnyFS, dir: string, path: string, planned?: LinkQuestion["planned"]): Task<Trace> {
  const [confined, { targetInside }] = [yield* isConfined(fs), factsOf(fs)];
  // The resolver's paths start with one slash, those of a Windows drive with none, and of a share with two.
  const lead = /^\/*/.exec(dir)?.[0] ?? "";
  const native = (at: string): string => lead + at.slice(1);
  const rooted = (at: string): string => (!lead && startsAtVolume(at) ? `/${at}` : at);
  const found: Trace = { links: [] };
  let hasClimbed = false;
  function* lstat(at: string): Task<FileInfo> {
    const type = isWithin(at, dir) ? "directory" : (yield* wait(planned?.(at)))?.type;
    return type ? completeInfo({ type }) : yield* lstatTask(fs, at);
  }
  function* readlink(at: string): Task<string> {
    found.links.push(at);
    const target = (yield* wait(planned?.(at)))?.target ?? (yield* wait(fs.readlink?.(at))) ?? "";
    hasClimbed ||= /^(\.\.)?\//.test(target);
    return target;
  }
  const leave = (): never => {
    found.leaves = true;
    return refuseToLeave();
  };
  const future: AnyFS = {
    open: () => fail("ENOTSUP"),
    lstat: (at) => start(lstat(native(at))),
    readlink: (at) => start(readlink(native(at))),
  };
  const space: Namespace<Found> = {
    root: { type: "directory", path: "/" },
    parentOf: (each) => each.parent ?? (confined ? leave() : each),
    targetOf: ({ target = "" }) =>
      confined && target[0] === "/" ? (targetInside?.(target) ?? leave()) : rooted(target),
  };
  try {
    const whole = rooted((yield* isAbsolute(fs, path)) ? path : childPath(dir, path));
    const { node } = yield* resolveTask(future, whole, "follow", space);
    found.end = node && native(node.path);
  } catch (error) {
    if (![...UNREACHABLE, "EPERM", "EINVAL"].includes(codeOf(error) ?? "")) throw error;
    found.strays = hasClimbed && (codeOf(error) === "ENOENT" || codeOf(error) === "EACCES");
  }
  return found;
}

/** What the FS itself finds behind the link, if that is there already. It may read the target otherwise than we do. */
function* followAsIs(fs: AnyFS, { path, planned }: LinkQuestion): Task<FileInfo | undefined> {
  const target = yield* ignoring([...UNREACHABLE, "EINVAL", "ENOTSUP"], () => fs.readlink?.(path));
  if (target === undefined || target !== (yield* wait(planned(path)))?.target) return undefined;
  return yield* ignoring(UNREACHABLE, statTask(fs, path));
}

/** Answers the question in `fs` and in the trees around it. Undefined if the link goes where none can follow. */
export function* askAboutLink(fs: AnyFS, link: LinkQuestion): Task<boolean | undefined> {
  const { path, planned, file } = link;
  const { links, end, leaves, strays } = yield* trace(fs, parentOf(path), basename(path), planned);
  const isFile = (found?: FileInfo) => file && found && sameFile(found, file) && looksAlike(found, file);
  const last = file && end !== undefined ? yield* ignoring(UNREACHABLE, lstatTask(fs, end)) : undefined;
  if (file ? isFile(last) || isFile(yield* followAsIs(fs, link)) : links.includes(path, 1)) return true;
  const facts = factsOf(fs);
  if (facts.askOutside) return yield* wait(facts.askOutside(link));
  // In an FS that shows only a part of its disk, a directory that seems missing may be there.
  const isUnsure = strays && (facts.isConfined === undefined || facts.mayMovePaths);
  return leaves || (isUnsure && (yield* showsPartOfDisk(fs, parentOf(path)))) ? undefined : false;
}

/** The same question for a tree that has at `top` what the asker has at `point`. */
export function moved(link: LinkQuestion, point: string, top: string): LinkQuestion {
  const shift = (path: string, from: string, to: string): string =>
    path === from ? to : childPath(to, pathUnder(from, path));
  return {
    path: shift(link.path, point, top),
    planned: (path) => (isWithin(top, path) ? link.planned(shift(path, top, point)) : undefined),
    file: link.file,
  };
}
