// Giving the base a file or a link. It appears under its name in one step, whole and with its attributes.
import { codeOf, fail } from "../../src/errors.js";
import { copyFileTask } from "../../src/helpers/copy-file.js";
import { shortcut } from "../../src/helpers/shortcut.js";
import { randomName } from "../../src/helpers/temp.js";
import { openFileTask } from "../../src/helpers/write-file.js";
import { copyTask } from "../../src/io/copy.js";
import { CHUNK_SIZE } from "../../src/io/read.js";
import { type Face, type FileFace, has, need, needOfFile } from "../../src/kit/face.js";
import { Pace } from "../../src/kit/pace.js";
import { call, closing, ignoring, mapped, onFailure, start, type Task, wait } from "../../src/kit/task.js";
import type { Inode } from "../memory/inode.js";
import { copyPages } from "../memory/pages.js";
import { attributesToSet, hasBytesOf, withBytes } from "./compare.js";
import { checkPlace } from "./conflicts.js";
import { CANNOT, newStored, recorded, type Steps } from "./steps.js";
import { addLink, isLinked, type Place, type Stored } from "./stored.js";
import type { Item } from "./survey.js";

const NOT_OURS = ["EPERM", "EINVAL"];

type Attribute = ReturnType<typeof attributesToSet>[number];

/** A free name beside others. It is known from the start, so no listing of the overlay ever shows it. */
export function temporaryIn(dir: Stored): Place {
  const name = `.tmp-${randomName()}`;
  dir.entries.set(name, undefined);
  return { dir, name };
}

function* applyAttributes(base: Face, path: string, { node, edits }: Item, names: Attribute[]): Task<void> {
  const options = { follow: false };
  if (names.includes("chown")) {
    const chown = (uid: number): Task<unknown> => shortcut(base, "chown", path, uid, node.gid, options);
    // Only root may keep another user's ownership, but a member may keep the group.
    if (
      !(yield* ignoring(
        edits?.chown ? [] : NOT_OURS,
        mapped(chown(node.uid), () => true),
      ))
    )
      yield* ignoring(NOT_OURS, chown(-1));
  }
  if (names.includes("utimes")) yield* shortcut(base, "utimes", path, node.atimeMs, node.mtimeMs, options);
  // A new owner clears the set-id bits.
  const needsMode = names.includes("chmod") || (names.includes("chown") && node.mode > 0o1777);
  if (needsMode && node.type !== "symlink") yield* shortcut(base, "chmod", path, node.mode);
}

/** Gives what stands for an item in the base the item's owner, times and mode, in place. */
export function* setAttributes(steps: Steps, item: Item, stored: Stored): Task<void> {
  const { layer, base } = steps.fetcher;
  const names = attributesToSet(base, item, stored);
  if (names.length === 0) return;
  const [link] = stored.links;
  if (link) yield* steps.reach(link.dir);
  if (link) yield* checkPlace(steps.fetcher, link, steps.pace);
  stored.isCurrent = false;
  yield* applyAttributes(base, layer.basePath(stored), item, names);
  const { mode, uid, gid, atimeMs, mtimeMs } = item.node;
  stored.copy = { ...stored.copy, mode, uid, gid, atimeMs, mtimeMs };
  steps.loosened.delete(stored);
  yield* steps.refresh(stored);
}

/** Has `make` put `held` under a temporary name, and renames that. What a failure leaves, the next commit removes. */
function* stage(
  steps: Steps,
  to: Place,
  held: Stored,
  make: (path: string) => Task<unknown>,
  onDone?: () => void,
): Task<void> {
  yield* steps.enter(to.dir);
  const link = addLink(temporaryIn(to.dir), held);
  function* publish(): Task<void> {
    held.isCurrent = false;
    yield* make(steps.pathAt(link));
    if (!(yield* steps.rename(link, to, onDone))) fail("ENOTSUP", "the base cannot replace a file in one step");
  }
  yield* onFailure(publish(), () => isLinked(link) && start(steps.remove(link)));
  if (!to.dir.listing?.has(link.name)) to.dir.entries.delete(link.name);
}

/** Gives a file one more name. False, with nothing done, if the base cannot. */
export function* putHardLink(steps: Steps, held: Stored, to: Place): Task<boolean> {
  const { layer, base } = steps.fetcher;
  if (!has(base, "link")) return false;
  const [link] = held.links;
  if (link) yield* steps.reach(link.dir);
  const existing = layer.basePath(held);
  yield* ignoring(
    CANNOT,
    stage(steps, to, held, (path) => call(() => base.link(existing, path))),
  );
  return to.dir.entries.get(to.name)?.held === held;
}

/** Asked about a name that is not there, a real `rename` says ENOENT. A mount over a bucket says ENOTSUP. */
function* canRenameIn(steps: Steps, dir: Stored): Task<boolean> {
  const { base } = steps.fetcher;
  if (!has(base, "rename") || !has(base, "replaceFile")) return has(base, "rename");
  const missing = steps.pathAt({ dir, name: `.tmp-${randomName()}` });
  try {
    yield* wait(base.rename(missing, missing));
  } catch (error) {
    if (codeOf(error) !== "ENOENT" && !CANNOT.includes(codeOf(error) ?? "")) throw error;
    return codeOf(error) === "ENOENT";
  }
  return true;
}

function* fill(steps: Steps, node: Inode, file: FileFace, path: string): Task<void> {
  const { fetcher, pace } = steps;
  needOfFile(file, "write", path);
  const write = (bytes: Uint8Array): Task<void> => writePaced(steps, file, bytes);
  const size = Math.min(node.size + 1, CHUNK_SIZE);
  yield* withBytes(fetcher, node, (reader) =>
    copyTask(reader, { write: (bytes) => start(write(bytes)) }, pace.signal, undefined, size),
  );
}

function* writePaced({ pace }: Steps, file: FileFace, bytes: Uint8Array): Task<void> {
  yield* pace.step(1 + bytes.length / CHUNK_SIZE);
  yield* wait(file.write?.(bytes));
}

function* make(steps: Steps, item: Item, path: string): Task<void> {
  const { base } = steps.fetcher;
  const { node } = item;
  if (node.type === "other") fail("ENOTSUP", "not a regular file");
  const finish = (): Task<void> => applyAttributes(base, path, item, ["chown", "utimes", "chmod"]);
  if (node.type === "symlink") {
    need(base, "symlink", "commit", path);
    yield* wait(base.symlink(node.text, path));
    return yield* finish();
  }
  const file = yield* openFileTask(base, path, "wx", node.mode);
  function* write(): Task<void> {
    yield* fill(steps, node, file, path);
    if (!file.abort) yield* finish();
    yield* wait(file.fsync?.());
  }
  yield* closing(file, write());
  // Such a file is not there before it is closed.
  if (file.abort) yield* finish();
}

/** For a store that has no `rename`, where a file appears whole anyway. */
function* replace(steps: Steps, { node }: Item, to: Place, made: Stored, onDone: () => void): Task<void> {
  const { fetcher, pace } = steps;
  const { layer, base } = fetcher;
  const path = steps.pathAt(to);
  if (node.type !== "file") fail("ENOTSUP", "the base can take only regular files here");
  need(base, "replaceFile", "commit", path);
  yield* checkPlace(fetcher, to, pace);
  const lower = layer.lowerOf(node);
  const options = { signal: pace.signal };
  const act = lower
    ? copyFileTask({ fromFs: base, from: layer.basePath(lower), toFs: base, to: path }, options)
    : call(() => base.replaceFile(path, copyPages(node.pages, node.size), options));
  const probe = newStored(node);
  probe.links.push({ ...to, held: probe });
  yield* recorded(
    act,
    () => hasBytesOf(fetcher, node, probe, new Pace(true)),
    () => {
      addLink(to, made);
      onDone();
    },
  );
  yield* steps.refresh(made);
}

/** Writes an item's contents anew, from the layer or from where the base has them. That becomes its origin. */
export function* putCopy(steps: Steps, item: Item, to: Place): Task<Stored> {
  const { node } = item;
  // No inode's copy until it is whole and in place.
  const made = newStored({ ...node, ino: 0 });
  const onDone = (): void => {
    made.copy = node;
    steps.fetcher.layer.origins.set(node.ino, made);
  };
  if (yield* canRenameIn(steps, to.dir)) yield* stage(steps, to, made, (path) => make(steps, item, path), onDone);
  else yield* replace(steps, item, to, made, onDone);
  return made;
}
