import type { Ability } from "../core/abilities.js";
import type { AnyFile, AnyFS } from "../core/any-fs.js";
import { factsOf, stateFacts } from "../core/facts.js";
import { forward, forwardFile, type Intercept } from "../define/forward.js";
import { after } from "../runtime/task.js";
import { unobserved } from "../runtime/unobserved.js";

/** Not `readFile`, which an FS may make of several calls that each wait. */
const LOOKS: readonly Ability[] = ["open", "stat", "lstat", "readDir", "readlink", "realPath"];

const hide: Intercept<string> = (name, args, next) => {
  const result = unobserved(() => next(args));
  return name === "open" ? after(result, (file) => forwardFile(file as AnyFile, hide)) : result;
};

/** A view for reading `fs` whose calls `withFaults` neither lists nor fails. */
export function unseen(fs: AnyFS): AnyFS {
  return stateFacts(forward(fs, hide, LOOKS), factsOf(fs));
}
