import type { FullFS, OpenFileFS, SyncFS } from "../../src/abilities.js";
import type { FS } from "../../src/contracts.js";
import { type Change, sortChanges } from "../../src/helpers/diff.js";
import { isConfinedTask, realPathTask } from "../../src/helpers/real-path.js";
import { statTask } from "../../src/helpers/stat.js";
import { defineWrapper } from "../../src/kit/define-fs.js";
import type { Face } from "../../src/kit/face.js";
import { inOrder, runAsync, type Task } from "../../src/kit/task.js";
import { relative } from "../../src/paths.js";
import { DEFAULTS, type MemoryOptions, withOptions } from "../memory/index.js";
import { commitTask } from "./commit.js";
import { Layer } from "./layer.js";
import { overlayMethods, type Stack } from "./methods.js";
import { survey } from "./survey.js";

/** `user` defaults to the owner of the base's root. */
export type OverlayOptions = Pick<MemoryOptions, "clock" | "user" | "umask">;

export interface Changes {
  /** What `commit` would do, sorted by path. */
  changes(): Promise<Change[]>;
}

export interface Commits {
  /** Applies the changes to the base, each file atomically. After a failure it can be called again. */
  commit(): Promise<void>;
}

/** It can commit if the base can write, and block if the base can. */
export type OverlayFS<F extends FS = FS> = FullFS &
  Changes &
  (F extends OpenFileFS ? Commits : unknown) &
  (F extends { readonly sync: object } ? SyncFS<FullFS> : unknown);

function* newStack(base: Face, options: OverlayOptions | undefined): Task<Stack> {
  const cwd = yield* realPathTask(base, ".");
  const root = yield* statTask(base, "/");
  const { uid = DEFAULTS.user.uid, gid = DEFAULTS.user.gid } = cwd === "/" ? root : yield* statTask(base, cwd);
  const settings = withOptions({ ...DEFAULTS, user: { uid, gid } }, options);
  const isConfined = yield* isConfinedTask(base);
  return { layer: new Layer(settings, root, isConfined), cwd };
}

function* changesTask(stack: Stack, base: Face): Task<Change[]> {
  const findings = (yield* survey(stack, base)).filter(({ differs }) => differs);
  return sortChanges(
    findings.map(({ path, node, old }) => ({
      path: relative(stack.cwd, path),
      kind: !node ? "removed" : old ? "changed" : "added",
    })),
  );
}

/** A writable FS over any FS. Changes stay in memory, and the base is only read, until `commit`. */
export function overlay<F extends FS>(base: F, options?: OverlayOptions): OverlayFS<F> {
  withOptions(DEFAULTS, options);
  let stack: Stack | undefined;
  function* stackOver(face: Face): Task<Stack> {
    const made = stack ?? (yield* newStack(face, options));
    stack ??= made;
    return stack;
  }

  const blocking = (base as { sync?: Face }).sync;
  const fs = defineWrapper<OverlayFS<F>>(
    overlayMethods(stackOver, base, blocking ?? base),
    blocking && overlayMethods(stackOver, blocking, blocking),
  );
  const schedule = inOrder();
  const inTurn = async <T>(task: (stack: Stack, base: Face) => Task<T>): Promise<T> =>
    schedule(async () => runAsync(task(await runAsync(stackOver(base)), base)));
  return Object.assign(fs, { changes: () => inTurn(changesTask), commit: () => inTurn(commitTask) });
}
