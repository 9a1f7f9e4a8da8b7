import type { Wrapped } from "../../adapters/sub/index.js";
import {
  type AnyFile,
  type AnyFS,
  abilitiesOf,
  FILE_DEADLINES,
  FILE_READING,
  FILE_WRITING,
  has,
  type Method,
  pathPositions,
  refusalsOf,
} from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { codeOf, fail, Refusal } from "../core/errors.js";
import { defineFile } from "../define/define-file.js";
import { wrapFS } from "../define/define-fs.js";
import { forwardWatch } from "../define/forward-watch.js";
import { copyFileTask } from "../helpers/copy-file.js";
import { readFileTask } from "../helpers/read-file.js";
import { removeAllTask } from "../helpers/remove-all.js";
import { writeFileTask } from "../helpers/write-file.js";
import { turnsOf } from "../kit/turns.js";
import { after, type Maybe, sleep, start, type Task, wait } from "../runtime/task.js";
import { isUnobserved } from "../runtime/unobserved.js";
import { type Call, type FaultOp, type FaultRule, Rules, type Verdict } from "./fault-rules.js";

/** What a `withFaults` FS has seen. */
export interface FaultReport {
  /** Every call so far, in the order they were made. */
  readonly calls: readonly Call[];
  /** The rules that have matched no call yet. */
  unfiredRules(): FaultRule[];
  /** The paths of the files that are open now. */
  openFiles(): string[];
}

/** What `withFaults` gives: the abilities of `F`, and a report of the calls. */
export type FaultyFS<F extends FS = FS> = Wrapped<F> & FaultReport;

const OP_OF: Record<string, FaultOp | undefined> = {
  openFile: "open",
  lstat: "stat",
  readAt: "read",
  compressed: "read",
  writeAt: "write",
  replaceFile: "write",
  abort: "close",
};

interface Shared {
  rules: Rules;
  calls: Call[];
  open: Set<{ path: string }>;
}

/** One view of an FS with every call passed through the rules. */
class Injector {
  constructor(
    private readonly shared: Shared,
    private readonly base: AnyFS,
    private readonly blocks: boolean,
  ) {}

  /** `act` gets the verdict. By default a failing call does not reach the base at all. */
  private *judged<T>(call: Call, act: (verdict: Verdict) => Maybe<T>, actsFirst = false): Task<T> {
    if (isUnobserved()) return yield* wait(act({}));
    this.shared.calls.push(call);
    const verdict = this.shared.rules.judge(call);
    try {
      if (verdict.delayMs) yield* wait(sleep(verdict.delayMs, this.blocks, setTimeout));
      if (verdict.code && !actsFirst) fail(verdict.code);
      const result = yield* wait(act(verdict));
      return verdict.code ? fail(verdict.code) : result;
    } catch (error) {
      call.code = codeOf(error);
      throw error;
    }
  }

  private fileMethod(file: AnyFile, path: string, name: keyof AnyFile): Method {
    const op = OP_OF[name] ?? (name as FaultOp);
    const method = (file[name] as Method).bind(file);
    const act = (a: unknown, b: unknown, { code, bytes }: Verdict): unknown => {
      // `readAt` may be short only at the end of the file.
      if (name === "read" && bytes) return method((a as Uint8Array).subarray(0, bytes), b);
      if (op !== "write" || !code) return method(a, b);
      const part = (a as Uint8Array).subarray(0, bytes ?? 0);
      return after(part.length > 0 ? method(part, b) : undefined, () => {
        throw new Refusal(code, undefined, op, part.length);
      });
    };
    return (a, b) => start(this.judged({ op, path }, (verdict) => act(a, b, verdict), op === "write"));
  }

  private wrapFile(file: AnyFile, path: string): AnyFile {
    const record = { path };
    this.shared.open.add(record);
    const bare: Record<string, unknown> = refusalsOf(file, FILE_WRITING);
    const methods = file as Record<string, Method | undefined>;
    for (const name of [...FILE_READING, ...FILE_WRITING])
      if (has(file, name)) bare[name] = this.fileMethod(file, path, name);
    for (const name of FILE_DEADLINES) if (methods[name]) bare[name] = methods[name].bind(file);
    for (const name of ["close", "abort"] as const) {
      // As on Linux, a close that fails has still released the file.
      const release = ({ code }: Verdict): Maybe<void> => {
        this.shared.open.delete(record);
        return file.abort && (code || name === "abort") ? file.abort() : file.close();
      };
      if (file[name]) bare[name] = () => start(this.judged({ op: "close", path }, release, true));
    }
    return bare as AnyFile;
  }

  methods(): AnyFS {
    const { base } = this;
    const bare: Record<string, unknown> = refusalsOf(base);
    for (const ability of abilitiesOf(base)) {
      const [pathAt, destAt] = pathPositions(ability);
      const op = OP_OF[ability] ?? (ability as FaultOp);
      bare[ability] = (...args: unknown[]) => {
        const path = args[pathAt] as string;
        const call = destAt ? { op, path, dest: args[destAt] as string } : { op, path };
        const result = start(this.judged(call, () => (base[ability] as Method).apply(base, args)));
        return op === "open" ? after(result, (file) => this.wrapFile(file as AnyFile, path)) : result;
      };
    }
    const view = bare as AnyFS;
    if (has(base, "watch")) {
      view.watch = (path, options) =>
        forwardWatch(path, options, () =>
          this.judged({ op: "watch", path }, () => [{ fs: base, inner: path, outer: path }]),
        );
    }
    return { ...view, ...this.fallbacks(view) };
  }

  /** The shortcuts, done by the single calls that they stand for, so that no rule can be passed by. */
  private fallbacks(view: AnyFS): Partial<AnyFS> {
    const { readFile, writeFile, copyFile, removeAll, ...single } = view;
    const kind = this.blocks ? "sync" : "async";
    const named = (path: string, file: Maybe<AnyFile>): Maybe<AnyFile> =>
      after(file, (bare) => defineFile(path, bare, kind));
    const fs: AnyFS = { ...single, open: (path) => named(path, single.open(path)) };
    if (has(single, "openFile"))
      fs.openFile = (path, flags, options) => named(path, single.openFile(path, flags, options));
    const ways: Partial<AnyFS> = {
      readFile: (path, options) => start(readFileTask(fs, path, options)),
      writeFile: (path, bytes, options) => start(writeFileTask(fs, path, bytes, options)),
      copyFile: (from, to) => start(copyFileTask({ fromFs: fs, from, toFs: fs, to })),
      removeAll: (path, options) => start(removeAllTask(fs, path, options)),
    };
    return Object.fromEntries(Object.entries(ways).filter(([name]) => has(view, name as keyof AnyFS)));
  }
}

/** `fs`, with the calls that `rules` choose made to fail, wait or fall short. */
export function withFaults<F extends FS>(fs: F, rules: readonly FaultRule[] = []): FaultyFS<F> {
  const shared: Shared = { rules: new Rules(rules), calls: [], open: new Set() };
  const report: FaultReport = {
    calls: shared.calls,
    unfiredRules: () => shared.rules.unfired(),
    openFiles: () => Array.from(shared.open, ({ path }) => path),
  };
  const faulty = wrapFS<Wrapped<F>>(fs, (view) => new Injector(shared, view, view !== fs).methods());
  const turns = turnsOf.get(fs);
  if (turns) turnsOf.set(faulty, { ...turns, isBare: false });
  return Object.assign(faulty, report);
}
