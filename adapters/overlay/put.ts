// Giving the base a file or a link. It appears under its name in one step, whole and with its attributes.

import { type AnyFile, type AnyFS, has, type Maybe, need, needOfFile } from "../../src/core/any-fs.js";
import { fail } from "../../src/core/errors.js";
import { copyFileTask } from "../../src/helpers/copy-file.js";
import { keepOwner } from "../../src/helpers/support/attributes.js";
import { openFileTask, shortcut } from "../../src/helpers/support/calls.js";
import { flushFile } from "../../src/helpers/support/flush.js";
import { explainingBusy } from "../../src/helpers/support/in-place.js";
import { canRename } from "../../src/helpers/support/probe.js";
import { temporaryName } from "../../src/helpers/support/temporary-names.js";
import { copyTask } from "../../src/io/copy.js";
import { CHUNK_SIZE } from "../../src/io/read.js";
import { Job } from "../../src/runtime/job.js";
import { after, call, closing, ignoring, onFailure, start, type Task, wait } from "../../src/runtime/task.js";
import type { Inode } from "../memory/inode.js";
import { copyPages } from "../memory/pages.js";
import { addEntry, type BaseInode, type BaseName, isStillThere } from "./base-tree.js";
import { type BaseWriter, CANNOT, newBaseInode, recorded } from "./base-writer.js";
import { attributesToSet, hasBytesOf, withBytes } from "./compare.js";
import { checkPlace } from "./conflicts.js";
import type { Surveyed } from "./survey.js";

type Attribute = ReturnType<typeof attributesToSet>[number];

/** A free name beside others. It is known from the start, so no listing of the overlay ever shows it. */
export function temporaryIn({ fetcher }: BaseWriter, dir: BaseInode): BaseName {
  const name = temporaryName();
  dir.entries.set(name, undefined);
  fetcher.layer.log.unfinished?.addName(dir.copy.ino, name);
  return { dir, name };
}

function* applyAttributes(base: AnyFS, path: string, { node, edits }: Surveyed, names: Attribute[]): Task<void> {
  const options = { follow: false };
  let { mode } = node;
  if (names.includes("chown")) {
    if (edits?.chown) yield* shortcut(base, "chown", path, node.uid, node.gid, options);
    // A program must not run as whoever committed it.
    else mode &= (yield* keepOwner(base, path, node)) | (node.type === "directory" ? 0o7777 : 0o1777);
  }
  if (names.includes("utimes")) yield* shortcut(base, "utimes", path, node.atimeMs, node.mtimeMs, options);
  // A new owner clears the set-id bits.
  const needsMode = names.includes("chmod") || (names.includes("chown") && node.mode > 0o1777);
  if (needsMode && node.type !== "symlink") yield* shortcut(base, "chmod", path, mode);
}

/** Gives what stands for an item in the base the item's owner, times and mode, in place. */
export function* setAttributes(writer: BaseWriter, item: Surveyed, inBase: BaseInode): Task<void> {
  const { layer, base } = writer.fetcher;
  const names = attributesToSet(base, item, inBase);
  if (names.length === 0) return;
  const [entry] = inBase.names;
  if (entry) yield* writer.reach(entry.dir);
  if (entry) yield* checkPlace(writer.fetcher, entry, writer.job);
  inBase.isCurrent = false;
  yield* applyAttributes(base, layer.basePath(inBase), item, names);
  const { mode, uid, gid, atimeMs, mtimeMs } = item.node;
  inBase.copy = { ...inBase.copy, mode, uid, gid, atimeMs, mtimeMs };
  writer.loosened.delete(inBase);
  yield* writer.refresh(inBase);
}

/** Has `make` put `inode` under a temporary name, and renames that. What a failure leaves, the next commit removes. */
function* stage(
  writer: BaseWriter,
  to: BaseName,
  inode: BaseInode,
  make: (path: string) => Task<unknown>,
  onDone?: () => void,
): Task<void> {
  yield* writer.enter(to.dir);
  const entry = addEntry(temporaryIn(writer, to.dir), inode);
  function* publish(): Task<void> {
    inode.isCurrent = false;
    yield* make(writer.pathAt(entry));
    const renaming = explainingBusy(writer.rename(entry, to, onDone), writer.pathAt(to));
    if (!(yield* renaming)) fail("ENOTSUP", "the base cannot replace a file in one step");
  }
  yield* onFailure(publish(), () => isStillThere(entry) && start(writer.remove(entry)));
  if (!to.dir.listing?.has(entry.name)) to.dir.entries.delete(entry.name);
}

/** Gives a file one more name. False, with nothing done, if the base cannot. */
export function* putHardLink(writer: BaseWriter, inode: BaseInode, to: BaseName): Task<boolean> {
  const { layer, base } = writer.fetcher;
  if (!has(base, "link")) return false;
  const [entry] = inode.names;
  if (entry) yield* writer.reach(entry.dir);
  const existing = layer.basePath(inode);
  const linking = stage(writer, to, inode, (path) => call(() => base.link(existing, path)));
  yield* ignoring(CANNOT, linking);
  return to.dir.entries.get(to.name)?.inode === inode;
}

function fill({ fetcher, job }: BaseWriter, node: Inode, file: AnyFile, path: string): Task<number> {
  needOfFile(file, "write", path);
  const write = (bytes: Uint8Array): Maybe<void> =>
    after(start(job.step(1 + bytes.length / CHUNK_SIZE)), () => file.write(bytes));
  const firstChunk = Math.min(node.size + 1, CHUNK_SIZE);
  return withBytes(fetcher, node, (reader) => copyTask(reader, { write }, undefined, firstChunk));
}

function* make(writer: BaseWriter, item: Surveyed, path: string): Task<void> {
  const { base } = writer.fetcher;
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
    yield* fill(writer, node, file, path);
    if (!file.abort) yield* finish();
    yield* flushFile(file);
  }
  yield* closing(file, write());
  // Such a file is not there before it is closed.
  if (file.abort) yield* finish();
}

/** For a store that has no `rename`, where a file appears whole anyway. */
function* replace(
  writer: BaseWriter,
  { node }: Surveyed,
  to: BaseName,
  made: BaseInode,
  onDone: () => void,
): Task<void> {
  const { fetcher, job } = writer;
  const { layer, base } = fetcher;
  const path = writer.pathAt(to);
  if (node.type !== "file") fail("ENOTSUP", "the base can take only regular files here");
  need(base, "replaceFile", "commit", path);
  yield* checkPlace(fetcher, to, job);
  const lower = layer.lowerOf(node);
  const act = lower
    ? copyFileTask({ fromFs: base, from: layer.basePath(lower), toFs: base, to: path }, job)
    : call(() => base.replaceFile(path, copyPages(node.pages, node.size), { signal: job.signal }));
  const probe = newBaseInode(node);
  probe.names.push({ ...to, inode: probe, order: 0 });
  const record = (): void => {
    addEntry(to, made);
    onDone();
  };
  yield* recorded(act, () => hasBytesOf(fetcher, node, probe, new Job("either")), record);
  yield* writer.refresh(made);
}

/** Writes an item's contents anew, from the layer or from where the base has them. That becomes its origin. */
export function* putCopy(writer: BaseWriter, item: Surveyed, to: BaseName): Task<BaseInode> {
  const { node } = item;
  // No inode's copy until it is whole and in place.
  const made = newBaseInode({ ...node, ino: 0 });
  const onDone = (): void => {
    made.copy = node;
    writer.fetcher.layer.origins.set(node.ino, made);
  };
  const { base, layer } = writer.fetcher;
  const renames = has(base, "replaceFile") ? yield* canRename(base, layer.basePath(to.dir)) : has(base, "rename");
  if (renames) yield* stage(writer, to, made, (path) => make(writer, item, path), onDone);
  else yield* replace(writer, item, to, made, onDone);
  return made;
}
