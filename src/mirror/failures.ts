import { PathError } from "../core/errors.js";

/** What FAT, FUSE and Windows say. To copy what the link leads to would make it a change in each run. */
const NO_LINKS = ["EPERM", "ENOSYS", "ENOTSUP"];

/** Node lists each byte of a name that is not UTF-8 as U+FFFD. */
export function mayNotBeUtf8(path: string): boolean {
  return path.includes("\ufffd");
}

/** Explains the failures that each run would meet again. */
export function withAdvice(error: unknown): unknown {
  if (!(error instanceof PathError)) return error;
  const { code, op, path, end } = error;
  const explained = (as: string, why: string): PathError =>
    new PathError(as, "mirror", path, { cause: error, end, reason: `${why}; leave it out with skip` });
  if (code === "ENOENT" && mayNotBeUtf8(path)) return explained("EILSEQ", "the name is not UTF-8");
  if (op === "symlink" && NO_LINKS.includes(code)) return explained(code, "no link can be made in the target");
  return error;
}
