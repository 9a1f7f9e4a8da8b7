// Module loaders and test runners use the same node:fs as the code under test, and must keep the real disk. Nothing
// but the stack tells them apart. When in doubt a call goes to the fake, where it can do no harm.
import { resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { builtinFs, onRealDisk } from "../../adapters/os/real-disk.js";
import type { Method } from "../core/any-fs.js";

const packages = (names: string): string => `/node_modules/(?:${names})/`;

/** Frames that only pass a call on. */
const GO_BETWEEN = new RegExp(`^node:(?:fs|internal/fs/)|${packages("graceful-fs|write-file-atomic")}`);

/** Transformers and reporters never call the code under test, so what they do through other packages is theirs too. */
const BACKSTAGE = new RegExp(
  packages(
    "@jest/(?:transform|reporters|core|test-sequencer)|babel-jest|ts-jest|tsx|ts-node|@(?:babel|swc|swc-node)/register|nyc",
  ),
);

/** Their own calls are real. The parts that call a test's functions, such as spies and hooks, are not among them. */
const TOOL = new RegExp(
  [
    "^node:internal/(?:modules|source_map|assert|test_runner/(?:snapshot|coverage|reporter))",
    "/\\.pnp\\.(?:cjs|loader\\.mjs)\\b",
    "^node:assert .*getErrMessage$",
    packages("jest-(?:runtime|resolve|runner|snapshot|util|message-util)|@jest/(?:snapshot-utils|source-map)"),
    packages("@vitest/(?:snapshot|coverage-\\w+)|(?:@cspotcode/)?source-map-support|c8|mocha/lib/(?:nodejs|reporters)"),
    `${packages("vitest")}.*SnapshotEnvironment\\.`,
  ].join("|"),
);

/** Vitest bundles its loader with code that does call a test's functions, so it is trusted only to read. */
const READING_TOOL = new RegExp(
  `${packages("vitest|vite-node|@vitest/(?:utils|mocker)")}(?!.*/spy\\.)|/vite/dist/node/module-runner`,
);

const RUNNER = new RegExp(packages("mocha|jest[\\w-]*|@jest/[\\w-]+|@vitest/[\\w-]+"));

const READS = /^(?:access|exists|l?stat|statfs|open(?:dir)?|read(?:dir|File|link)|realpath|createReadStream)(?:Sync)?$/;

function onlyReads(name: string, [, second]: unknown[]): boolean {
  const options = second as { flag?: unknown; flags?: unknown } | null | undefined;
  const flags = /^open(?:Sync)?$/.test(name) ? second : (options?.flag ?? options?.flags);
  return READS.test(name) && (!flags || flags === "r" || typeof flags === "function");
}

const slashed = (path: string): string => (sep === "/" ? path : path.replaceAll(sep, "/"));

function textOf(path: unknown): string {
  try {
    const text = String(path);
    return text.startsWith("file:") ? fileURLToPath(text) : text;
  } catch {
    // The fake says what is wrong with it.
    return "";
  }
}

/** The calls that led to `entry`, innermost first, each as its file and its function. */
function framesOf(entry: Method, limit: number): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: (NodeJS.CallSite & { isAsync?(): boolean })[] | string } = {};
  let sites: typeof holder.stack;
  try {
    Error.prepareStackTrace = (_, all) => all;
    Error.stackTraceLimit = limit;
    Error.captureStackTrace(holder, entry);
    sites = holder.stack;
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
  // V8 gives text while another error's stack is being prepared, which is when source maps are read.
  if (typeof sites === "string") return slashed(sites).match(/(?<!at async .*)[^ (]+(?=:\d+:\d+\)?$)/gm) ?? [];
  return (sites ?? []).flatMap((site) => {
    const file = site.getFileName();
    // Whoever awaits a call did not make it.
    return file && !site.isAsync?.() ? `${slashed(textOf(file))} ${site.getTypeName()}.${site.getFunctionName()}` : [];
  });
}

/** Whether a file is a runner's or a loader's. */
export function isToolFile(file: string): boolean {
  return [BACKSTAGE, TOOL, READING_TOOL, RUNNER].some((pattern) => pattern.test(slashed(file)));
}

/** Undefined if these frames do not settle it. */
function isToolIn(frames: string[], reads: boolean, isDataOf: (home: string) => boolean): boolean | undefined {
  let isDirect = true;
  for (const frame of frames) {
    if (GO_BETWEEN.test(frame)) continue;
    if (BACKSTAGE.test(frame)) return true;
    if (TOOL.test(frame) || READING_TOOL.test(frame)) return isDirect && (reads || TOOL.test(frame));
    const home = /^.*\/node_modules\/(?:@[^/]+\/)?[^/]+\//.exec(frame)?.[0];
    if (!home) return false;
    // A package's data files are part of the module.
    if (reads && isDataOf(home)) return true;
    isDirect = false;
  }
  return undefined;
}

/** A look at the stack costs several times what a call in memory does. After this many, look-ups are saved. */
const LOOKS_BEFORE_SAVING = 200;

/** Tells the calls of loaders and runners from those of the code under test, for one mock. */
export class Callers {
  /** Directories that the code under test uses and that the real disk lacks, so that no tool has business there. */
  private readonly fakeOnly = new Set<string>();
  private latest: string | undefined;
  private looks = 0;

  constructor(private readonly isInFake: (path: string) => boolean) {}

  isTool(name: string, args: unknown[], entry: Method, cwd: string): boolean {
    const [given] = args;
    if (typeof given === "string" && this.isFakeOnly(given)) return false;
    const reads = onlyReads(name, args);
    const isDataOf = (home: string): boolean => {
      const path = resolve(cwd, textOf(given));
      return slashed(path).startsWith(home) && !this.isInFake(path);
    };
    const judge = (depth: number): boolean | undefined => isToolIn(framesOf(entry, depth), reads, isDataOf);
    const isTool = judge(3) ?? judge(200) ?? false;
    if (!isTool && typeof given === "string" && ++this.looks > LOOKS_BEFORE_SAVING) this.remember(given);
    return isTool;
  }

  private isFakeOnly(path: string): boolean {
    if (this.latest === undefined) return false;
    if (path.startsWith(this.latest)) return true;
    const found = directoriesOn(path).find((directory) => this.fakeOnly.has(directory));
    this.latest = found ?? this.latest;
    return found !== undefined;
  }

  private remember(path: string): void {
    const missing = directoriesOn(path).find((directory) => !onRealDisk(() => builtinFs.existsSync(directory)));
    if (missing === undefined) return;
    this.fakeOnly.add(missing);
    this.latest = missing;
  }
}

/** The starts of `path` that end in a separator. */
function directoriesOn(path: string): string[] {
  return Array.from(slashed(path).matchAll(/\//g), ({ index }) => path.slice(0, index + 1));
}
