import type { Ability, WriteOptions } from "../core/abilities.js";
import { type AnyFS, has, pathPositions } from "../core/any-fs.js";
import { codeOf, fail, Refusal } from "../core/errors.js";
import type { OpenFlags } from "../core/flags.js";
import { lastLinkOf } from "../core/last-link.js";
import { checkNewName } from "../core/name-rules.js";
import { childPath, dirname, isName } from "../core/paths.js";
import { checkNameLength, type LastLink } from "../core/resolver.js";
import { forward } from "../define/forward.js";
import { readDirTask } from "../helpers/read-dir.js";
import { lstatTask, statTask } from "../helpers/stat.js";
import { resolveTask } from "../helpers/support/resolve.js";
import { call, ignoring, start, type Task, wait } from "../runtime/task.js";
import { walkFor } from "./locate.js";

/** What a server may say for many causes. */
const VAGUE = ["EIO", "ENOENT", "EINVAL"];
const SETS_ATTRIBUTES: readonly Ability[] = ["chmod", "chown", "utimes"];

/** The commonest failure takes two calls to confirm, where a walk takes one for each name. */
function* isPlainlyMissing(fs: AnyFS, path: string): Task<boolean> {
  if (!isName(path.slice(path.lastIndexOf("/") + 1))) return false;
  if ((yield* ignoring(VAGUE, statTask(fs, dirname(path))))?.type !== "directory") return false;
  return !(yield* ignoring(["ENOENT"], lstatTask(fs, path)));
}

/** Fails as Linux would for this call, if it finds a reason to. */
function* diagnose(fs: AnyFS, ability: Ability, args: unknown[], code: string): Task<void> {
  const positions = pathPositions(ability);
  const [path = "", dest = ""] = positions.map((at) => args[at] as string);
  if (code === "ENOENT" && !dest && (yield* isPlainlyMissing(fs, path))) return;
  if (code === "EINVAL") `${path}/${dest}`.split("/").forEach(checkNameLength);
  function* resolve(each: string, last: LastLink) {
    const isRooted = each[0] === "/" || !has(fs, "realPath");
    return yield* resolveTask(fs, isRooted ? each : childPath(yield* wait(fs.realPath(".")), each), last);
  }

  if (ability === "openFile") return void (yield* walkFor(resolve, path, args[1] as OpenFlags));
  if (ability === "writeFile" || ability === "replaceFile")
    return void (yield* walkFor(resolve, path, (args[2] as WriteOptions | undefined)?.flags ?? "w"));
  if (ability === "mkdir") return void (yield* walkFor(resolve, path, "mkdir"));
  if (ability === "symlink") return checkNewName(yield* resolve(path, "parent"), false);
  if (ability === "remove" || ability === "rename") {
    const { node } = yield* dest ? walkFor(resolve, dest, { renameFrom: path }) : walkFor(resolve, path, "remove");
    if (node?.type === "directory" && (yield* readDirTask(fs, node.path)).length > 0) fail("ENOTEMPTY");
    return;
  }
  const walk = yield* resolve(path, lastLinkOf(ability, args, positions[0] as number));
  const { type } = walk.existing(ability === "readDir" || undefined);
  if (ability === "readlink" && type !== "symlink") fail("EINVAL", "not a symbolic link");
  if (ability === "readFile" && type === "directory") fail("EISDIR");
  if (ability === "link") checkNewName(yield* resolve(dest, "parent"), false);
  if (ability === "link" && type === "directory") fail("EPERM");
  // The path can be reached, so it is the entry that is not ours.
  if (code === "EACCES") fail("EPERM");
}

function* explained(fs: AnyFS, ability: Ability, args: unknown[], act: () => unknown): Task<unknown> {
  try {
    return yield* call(act);
  } catch (error) {
    const code = codeOf(error) ?? "";
    if (!VAGUE.includes(code) && !(code === "EACCES" && SETS_ATTRIBUTES.includes(ability))) throw error;
    try {
      yield* diagnose(fs, ability, args, code);
    } catch (found) {
      // Any other failure is that of a look-up, and tells nothing of the call.
      if (found instanceof Refusal && found.code !== code) throw Object.assign(found, { cause: error });
    }
    throw error;
  }
}

/**
 * Bare methods for `defineFS`, from those of a server that follows paths itself but is vague about failures. A call
 * that succeeds costs nothing more. After `EIO`, `ENOENT` or `EINVAL`, it looks at the path with your `stat`, `lstat`
 * and `readlink`, and fails as Linux would: with `EEXIST`, `ENOTDIR`, `ENOTEMPTY`, `ELOOP` and the rest. If it finds no
 * cause, your error stands.
 */
export function explainFailures<B extends AnyFS>(bare: B): B {
  const methods = forward(bare, (ability, args, next) =>
    ability === "watch" ? next(args) : start(explained(bare, ability, args, () => next(args))),
  );
  return methods as B;
}
