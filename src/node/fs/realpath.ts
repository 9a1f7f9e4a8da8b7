import { fail } from "../../errors.js";
import { lstatTask, statTask } from "../../helpers/stat.js";
import { mapped, type Task } from "../../kit/task.js";
import { childPath, join } from "../../paths.js";
import { encodeName, optionsArgument, pathArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { sys } from "./errors.js";
import { onPath, readlinkTask } from "./path-calls.js";

/** Node itself goes round for ever when cleaning makes a loop that the kernel does not see. */
const MAX_LINKS = 1000;

/** `path.resolve`, against the module's own working directory. */
export function resolveText(from: string, path: string): string {
  return join(path[0] === "/" ? "" : from, path);
}

function* resolveLinks(context: Context, path: string): Task<string> {
  let names = resolveText(context.cwd(), path).split("/").filter(Boolean);
  let done = "/";
  let links = 0;
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const next = childPath(done, name);
    if ((yield* onPath(context, "lstat", next, lstatTask)).type !== "symlink") done = next;
    else {
      if (++links > MAX_LINKS) fail("ELOOP");
      yield* onPath(context, "stat", next, statTask);
      const target = yield* onPath(context, "readlink", next, readlinkTask);
      names = [...resolveText(done, target).split("/").filter(Boolean), ...names];
      done = "/";
    }
  }
  return done;
}

/** Node's own `realpath`, which unlike the native one cleans `x/..` away before it looks at `x`. */
export const realpath: Operation = (context, given, options) => {
  const { encoding } = optionsArgument(options);
  const path = pathArgument(typeof given === "object" && given !== null ? given : String(given));
  return sys(() => mapped(resolveLinks(context, path), (real) => encodeName(real, encoding)), "realpath", path);
};
