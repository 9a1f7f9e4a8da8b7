import type { Ability, WriteOptions } from "../../src/abilities.js";
import { type OpenFlags, parseFlags } from "../../src/flags.js";
import { readFileTask } from "../../src/helpers/read-file.js";
import { listingCursor } from "../../src/kit/cursors.js";
import { abilitiesOf, type Face, type FileFace, type Method, pathPositions } from "../../src/kit/face.js";
import { forwardWatch } from "../../src/kit/forward-watch.js";
import { after, type Maybe, onFailure, start, type Task, wait } from "../../src/kit/task.js";
import { childPath } from "../../src/paths.js";
import { lastLinkOfOpen } from "../../src/resolver.js";
import { engine } from "../memory/engine.js";
import { open } from "../memory/name-calls.js";
import { OpenFile } from "../memory/open-file.js";
import type { Layer } from "./layer.js";

/** What both faces of one overlay share. */
export interface Stack {
  layer: Layer;
  /** Where the base starts relative paths: the root, but for `osFS()`. */
  cwd: string;
}

/** An open that keeps the old bytes and may change them needs them in the layer first. */
function copyUp(layer: Layer, path: string, flags: OpenFlags): void {
  const access = parseFlags(flags);
  if (!access.write || access.truncate || access.exclusive) return;
  const { node } = layer.resolve(path, lastLinkOfOpen(access));
  if (node) layer.requireBytes(node);
}

/** Reads go to the base's file until someone copies it up, so reading a large file holds none of it. */
function* readThrough(layer: Layer, base: Face, file: OpenFile): Task<void> {
  const lowerPath = layer.lowerPath(file.node);
  if (lowerPath === undefined) return;
  const lower = yield* wait(base.open(lowerPath));
  if (!lower.readAt) {
    yield* wait(lower.close());
    return yield* layer.settle(base, () => layer.requireBytes(file.node));
  }
  const { readAt, close } = OpenFile.prototype;
  const readEither = (into: Uint8Array, offset: number): Maybe<number> =>
    lower.readAt && layer.lowerPath(file.node) ? lower.readAt(into, offset) : readAt.call(file, into, offset);
  Object.assign<OpenFile, Partial<FileFace>>(file, {
    readAt: readEither,
    read: (into) =>
      after(readEither(into, file.seek(0, "current")), (count) => {
        file.seek(count, "current");
        return count;
      }),
    close() {
      close.call(file);
      return lower.close();
    },
  });
}

function* openFile(layer: Layer, base: Face, path: string, flags: OpenFlags, mode?: number): Task<FileFace> {
  const file = yield* layer.settle(base, () => {
    copyUp(layer, path, flags);
    const access = parseFlags(flags);
    return new OpenFile(layer, open(layer, path, access, mode), access);
  });
  yield* onFailure(readThrough(layer, base, file), () => file.close());
  return Object.assign(file, { readDir: listingCursor(() => start(layer.settle(base, () => file.list()))) });
}

function* readFile(layer: Layer, base: Face, path: string, read: () => unknown): Task<unknown> {
  const found = yield* layer.settle(base, () => layer.lowerPath(open(layer, path, parseFlags("r")).node) ?? read());
  return typeof found === "string" ? yield* readFileTask(base, found) : found;
}

/** The bare methods of an overlay, which reads through `base`. `blocking` lets `watch` start at once. */
export function overlayMethods(stackOver: (base: Face) => Task<Stack>, base: Face, blocking: Face): Face {
  let upper: Face | undefined;
  const absolute = (cwd: string, path: string): string =>
    path[0] === "/" || cwd === "/" ? path : childPath(cwd, path);

  function* call(ability: Ability, args: unknown[]): Task<unknown> {
    const { layer, cwd } = yield* stackOver(base);
    upper ??= engine(layer);
    for (const at of pathPositions(ability) as readonly number[]) args[at] = absolute(cwd, args[at] as string);
    const path = args[0] as string;
    const method = upper[ability] as Method;
    if (ability === "open") return yield* openFile(layer, base, path, "r");
    const options = args[2] as WriteOptions | undefined;
    if (ability === "openFile") return yield* openFile(layer, base, path, args[1] as OpenFlags, options?.mode);
    if (ability === "readFile") return yield* readFile(layer, base, path, () => method(path));
    return yield* layer.settle(base, () => {
      if (ability === "writeFile") copyUp(layer, path, options?.flags ?? "w");
      return method(...args);
    });
  }

  const bare: Record<string, unknown> = {};
  // The engine touches its volume only when called, so this just asks for its method names.
  for (const ability of abilitiesOf(engine(undefined as never))) {
    bare[ability] = (...args: unknown[]) => start(call(ability, args));
  }
  // It would start over at each entry that has to be fetched.
  const { removeAll: _, ...face } = bare as Face;
  face.watch = (path, options) =>
    forwardWatch(path, options, function* () {
      const { layer, cwd } = yield* stackOver(blocking);
      const inner = absolute(cwd, path);
      yield* layer.settle(blocking, () => layer.resolve(inner, "follow"));
      return [{ fs: engine(layer), inner, outer: path }];
    });
  return face;
}
