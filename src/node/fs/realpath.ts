import { fail } from "../../errors.js";
import { lstatTask, statTask } from "../../helpers/stat.js";
import { mapped, type Task } from "../../kit/task.js";
import { encodeName, optionsArgument, pathArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { sys } from "./errors.js";
import { onPath, readlinkAt } from "./steps.js";

/** Node itself goes round for ever when cleaning makes a loop that the kernel does not see. */
const MAX_LINKS = 1000;

function* resolveLinks(context: Context, absolute: string): Task<string> {
  const { path } = context.style;
  let rest = absolute;
  for (let links = 0; links <= MAX_LINKS; links++) {
    let done = path.parse(rest).root;
    const names = rest.slice(done.length).split(path.sep).filter(Boolean);
    for (let name = names.shift(); ; name = names.shift()) {
      if (name === undefined) return done;
      done = path.join(done, name);
      if ((yield* onPath(context, "lstat", done, lstatTask)).type === "symlink") break;
    }
    yield* onPath(context, "stat", done, statTask);
    rest = path.resolve(path.dirname(done), yield* readlinkAt(context, done), ...names);
  }
  return fail("ELOOP");
}

/** Node's own `realpath`, which unlike the native one cleans `x/..` away before it looks at `x`. */
export const realpath: Operation<string | Buffer> = (context, given, options) => {
  const { encoding } = optionsArgument(options);
  const path = pathArgument(typeof given === "object" && given !== null ? given : String(given));
  const resolving = resolveLinks(context, context.resolve(path));
  return sys(() => mapped(resolving, (real) => encodeName(real, encoding)), "realpath", path);
};
