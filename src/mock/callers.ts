// Module loaders and test runners use the same node:fs as the code under test, and must keep the real disk. Loading is
// known by what is read and when, and a runner's other work by its name on the stack. When in doubt a call goes to the
// fake, where it can do no harm.
import { createRequire } from "node:module";
import { isAbsolute, resolve } from "node:path";
import { builtinFs, onRealDisk } from "../../adapters/os/real-disk.js";
import type { Method } from "../core/any-fs.js";
import { type Frame, framesOf, slashed, textOf } from "./frames.js";

export const packages = (names: string): string => `/node_modules/(?:${names})/`;

/** Frames that only pass a call on. */
const GO_BETWEEN = new RegExp(
  `^node:(?:fs|internal/(?:fs/|util |process/))|${packages("graceful-fs|write-file-atomic")}`,
);

/** Until it runs the module, all that it calls is a hook, such as a transformer, or else a spy. */
const LOADER = /^node:internal\/modules/;

/** They work outside Node's loader and never call the code under test, so what they do through others is theirs too. */
const BACKSTAGE = new RegExp(packages("@jest/(?:transform|reporters|core|test-sequencer)|@babel/register|nyc"));

/** It saves through write-file-atomic, which goes on after an `await`. It awaits nothing of a test's. */
const AVA_SNAPSHOTS = `${packages("ava")}lib/snapshot-manager`;

/** Their own calls are real. The parts that call a test's functions, such as spies and hooks, are not among them. */
const TOOL = new RegExp(
  [
    "^node:internal/(?:source_map|assert|test_runner/(?:snapshot|coverage|reporter|utils))",
    "^node:assert .*getErrMessage$",
    packages("jest-(?:runtime|resolve|runner|snapshot|util|message-util)|@jest/(?:snapshot-utils|source-map)"),
    packages("@vitest/(?:snapshot|coverage-\\w+)|(?:@cspotcode/)?source-map-support|c8|mocha/lib/(?:nodejs|reporters)"),
    `${packages("vitest")}.*SnapshotEnvironment\\.`,
    packages("@tapjs/(?:snapshot|processinfo)"),
    AVA_SNAPSHOTS,
  ].join("|"),
);

/** Vitest bundles its loader with code that does call a test's functions, so it is trusted only to read. */
const READING_TOOL = new RegExp(
  `${packages("vitest|vite-node|@vitest/(?:utils|mocker)")}(?!.*/spy\\.)|/vite/dist/node/module-runner`,
);

/** They find and read modules by themselves. As with Node's loader, a file of the fake's comes first. */
const MODULE_MOCKER = new RegExp(packages("proxyquire|rewire|esmock|quibble"));

const READS = /^(?:access|exists|l?stat|statfs|open(?:dir)?|read(?:dir|File|link)|realpath|createReadStream)(?:Sync)?$/;

function onlyReads(name: string, [, second]: unknown[]): boolean {
  const options = second as { flag?: unknown; flags?: unknown } | null | undefined;
  const flags = /^open(?:Sync)?$/.test(name) ? second : (options?.flag ?? options?.flags);
  return READS.test(name) && (!flags || flags === "r" || typeof flags === "function");
}

/** Whether a file is one of the tools that are known by name. */
export function isToolFile(file: string): boolean {
  return [BACKSTAGE, TOOL, READING_TOOL].some((pattern) => pattern.test(slashed(file)));
}

/** Undefined if these frames do not settle it. */
function isToolIn(frames: Frame[], reads: boolean, isDataOf: (home: string) => boolean): boolean | undefined {
  let isDirect = true;
  for (const { text, isTopLevel, isAwaiting } of frames) {
    if (GO_BETWEEN.test(text)) continue;
    // Whoever else awaits a call did not make it.
    if (isAwaiting) return isDirect && text.search(AVA_SNAPSHOTS) >= 0;
    if (LOADER.test(text) || BACKSTAGE.test(text)) return true;
    if (TOOL.test(text) || READING_TOOL.test(text)) return isDirect && (reads || TOOL.test(text));
    if (MODULE_MOCKER.test(text)) return reads && isDataOf("");
    const home = /^.*\/node_modules\/(?:@[^/]+\/)?[^/]+\//.exec(text)?.[0];
    // A package's data files are part of the module.
    if (home && reads && isDataOf(home)) return true;
    if (!home || isTopLevel) return false;
    isDirect = false;
  }
  return undefined;
}

const existsForReal = (path: string): boolean => onRealDisk(() => builtinFs.existsSync(path));

const DEEP = 200;

/** Whether a call that changes the disk is a runner's or a loader's. `entry` is the function that was called. */
export function isToolsWrite(entry: Method): boolean {
  return isToolIn(framesOf(entry, DEEP), false, () => false) ?? false;
}

const requireCache = createRequire(process.execPath).cache;

/** A look at the stack costs several times what a call in memory does. After this many, look-ups are saved. */
const LOOKS_BEFORE_SAVING = 200;

/** Tells the calls of loaders and runners from those of the code under test, for one mock. */
export class Callers {
  /** Directories that the code under test uses and that the real disk lacks, so that no tool has business there. */
  private readonly fakeOnly = new Set<string>();
  private latest: string | undefined;
  private looks = 0;
  /** The modules that were running when the mock was made, and so are its users. */
  private readonly makers = framesOf(Callers, DEEP).map(({ file }) => file);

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
    const isTool = (judge(3) ?? judge(DEEP)) || (reads && this.isForLoading(textOf(given), entry));
    if (!isTool && typeof given === "string" && ++this.looks > LOOKS_BEFORE_SAVING) this.remember(given);
    return isTool;
  }

  /** Whether a real file is read to load a module, or by a module that is loading from it, whoever passes the call on. */
  private isForLoading(path: string, entry: Method): boolean {
    if (!isAbsolute(path) || !existsForReal(path)) return false;
    const running = framesOf(entry, DEEP).filter((frame) => !frame.isAwaiting);
    const nearest = running.find(({ text, isTopLevel }) => isTopLevel || LOADER.test(text));
    if (nearest && !nearest.isTopLevel) return requireCache[path]?.loaded === false || !this.isInFake(path);
    const isOwn = running.some(({ file, isTopLevel }) => isTopLevel && file === slashed(path));
    return isOwn && !this.makers.includes(slashed(path)) && !this.isInFake(path);
  }

  private isFakeOnly(path: string): boolean {
    if (this.latest === undefined) return false;
    if (path.startsWith(this.latest)) return true;
    const found = directoriesOn(path).find((directory) => this.fakeOnly.has(directory));
    this.latest = found ?? this.latest;
    return found !== undefined;
  }

  private remember(path: string): void {
    const missing = directoriesOn(path).find((directory) => !existsForReal(directory));
    if (missing === undefined) return;
    this.fakeOnly.add(missing);
    this.latest = missing;
  }
}

/** The starts of `path` that end in a separator. */
function directoriesOn(path: string): string[] {
  return Array.from(slashed(path).matchAll(/\//g), ({ index }) => path.slice(0, index + 1));
}
