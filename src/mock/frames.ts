import { sep } from "node:path";
import { fileURLToPath } from "node:url";

/** One call on the stack. */
export interface Frame {
  /** With slashes. */
  file: string;
  /** The file, and then the function. */
  text: string;
  /** It is a module's own statements, and no function in it. */
  isTopLevel: boolean;
  /** It did not make the call, but awaits it. */
  isAwaiting: boolean;
}

type CallSite = NodeJS.CallSite & { isAsync?(): boolean; getEnclosingLineNumber?(): number | null };

export const slashed = (path: string): string => (sep === "/" ? path : path.replaceAll(sep, "/"));

/** A path or a file URL as text. */
export function textOf(path: unknown): string {
  try {
    const text = String(path);
    return text.startsWith("file:") ? fileURLToPath(text) : text;
  } catch {
    // The fake says what is wrong with it.
    return "";
  }
}

function frameOf(site: CallSite): Frame[] {
  const given = site.getFileName() || (site.isEval() && "eval");
  if (!given) return [];
  const [file, name] = [slashed(textOf(given)), site.getFunctionName()];
  // A module is run as a function that has no name and starts on the first line.
  const isTopLevel = !name && (site.getEnclosingLineNumber?.() ?? 1) <= 1;
  return [{ file, text: `${file} ${site.getTypeName()}.${name}`, isTopLevel, isAwaiting: site.isAsync?.() ?? false }];
}

/** The calls that led to `entry`, innermost first. */
export function framesOf(entry: object, limit: number): Frame[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: CallSite[] | string } = {};
  let sites: typeof holder.stack;
  try {
    Error.prepareStackTrace = (_, all) => all;
    Error.stackTraceLimit = limit;
    Error.captureStackTrace(holder, entry as () => void);
    sites = holder.stack;
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
  if (typeof sites !== "string") return (sites ?? []).flatMap(frameOf);
  // V8 gives text while another error's stack is being prepared, which is when source maps are read.
  const files = slashed(sites).match(/(?<!at async .*)[^ (]+(?=:\d+:\d+\)?$)/gm) ?? [];
  return files.map((file) => ({ file, text: file, isTopLevel: true, isAwaiting: false }));
}
