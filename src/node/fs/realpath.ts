import { fail } from "../../core/errors.js";
import { isName } from "../../core/paths.js";
import { lstatTask, statTask } from "../../helpers/stat.js";
import { mapped, type Task } from "../../runtime/task.js";
import { encodeName, optionsArgument, pathArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { sys } from "./errors.js";
import { onPath, readlinkAt } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

/** Node itself goes round for ever when cleaning makes a loop that the kernel does not see. */
const MAX_LINKS = 1000;

/** `paths` start at the first, which is absolute. */
function joined({ style: { path } }: Context, ...paths: string[]): string {
  if (RUNNING_NODE.realpathCleansFirst || path.sep !== "/") return path.resolve(...paths);
  return paths.slice(paths.findLastIndex(path.isAbsolute)).join("/");
}

function* resolveLinks(context: Context, absolute: string): Task<string> {
  const { path } = context.style;
  let rest = absolute;
  for (let links = 0; links <= MAX_LINKS; links++) {
    let done = path.parse(rest).root;
    const names = rest.slice(done.length).split(path.sep).filter(Boolean);
    for (let name = names.shift(); ; name = names.shift()) {
      if (name === undefined) return done;
      done = path.join(done, name);
      if (isName(name) && (yield* onPath(context, "lstat", done, lstatTask)).type === "symlink") break;
    }
    yield* onPath(context, "stat", done, statTask);
    rest = joined(context, path.dirname(done), yield* readlinkAt(context, done), ...names);
  }
  return fail("ELOOP");
}

/** Node's own `realpath`, which unlike the native one goes name by name. */
export const realpath: Operation<string | Buffer> = (context, given, options) => {
  const { encoding } = optionsArgument(options);
  const path = pathArgument(typeof given === "object" && given !== null ? given : String(given));
  const resolving = resolveLinks(context, joined(context, context.cwd(), path));
  return sys(() => mapped(resolving, (real) => encodeName(real, encoding)), "realpath", path);
};
