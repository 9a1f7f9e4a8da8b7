import type { AnyFS, Method } from "../../core/any-fs.js";
import { directOf, fastPathsOf } from "../../core/facts.js";

const BUSIEST = ["stat", "lstat", "access", "readDir", "readFile", "writeFile", "mkdir"] as const;

/**
 * The same FS, except that on a memoryFS itself the busiest calls go straight to its engine. Their arguments are
 * checked already, their errors are restated anyway, and a promise would only cost time. A method that a test
 * replaces in place, even later, is called as ever.
 */
export function straightToMemory(fs: AnyFS): AnyFS {
  const engine = fastPathsOf(fs).volume && directOf(fs)?.fs;
  if (!engine) return fs;
  const view: AnyFS = Object.create(fs);
  for (const name of BUSIEST) {
    const [original, bare] = [fs[name], engine[name] as Method];
    const method: Method = (a, b, c) => (fs[name] === original ? bare(a, b, c) : (fs[name] as Method)(a, b, c));
    Reflect.set(view, name, method);
  }
  return view;
}
