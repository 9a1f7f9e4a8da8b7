import { codeOf, PathError } from "../../src/errors.js";
import { removeIfThere } from "../../src/helpers/remove-all.js";
import { NO_SHORTCUT, shortcut } from "../../src/helpers/shortcut.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { withFreshPath } from "../../src/helpers/temp.js";
import { replaceTask, siblingPattern } from "../../src/helpers/write-atomic.js";
import { writeTo } from "../../src/helpers/write-file.js";
import { type Face, has, need } from "../../src/kit/face.js";
import { call, ignoring, labelled, onFailure, type Task, wait } from "../../src/kit/task.js";
import { dirname, isWithin } from "../../src/paths.js";
import type { Inode } from "../memory/inode.js";
import { copyPages } from "../memory/pages.js";
import type { Layer } from "./layer.js";
import type { Stack } from "./methods.js";
import { type Finding, survey } from "./survey.js";

const OWNER_ALL = 0o700;

/** Brings into the layer all that is to be written, and all that it reads from base paths which are about to change. */
function* pin(layer: Layer, base: Face, findings: Finding[]): Task<void> {
  const changing = findings.filter(({ differs }) => differs === "entry");
  const paths = new Set(changing.map(({ path }) => path));
  const needed = changing.flatMap(({ node }) => node ?? []);
  for (const [ino, { path, isLower }] of layer.origins) {
    if (isLower && paths.has(path) && layer.has(ino) && layer.get(ino).type === "file") needed.push(layer.get(ino));
  }
  for (const node of needed) {
    const path = layer.lowerPath(node);
    if (path && node.type === "other")
      throw new PathError("ENOTSUP", "commit", path, { reason: "not a file, a directory or a link" });
    yield* layer.settle(base, () => layer.requireBytes(node));
  }
}

class Commit {
  /** For each inode, a name in the base that is right already. Its other names become links to that. */
  private readonly anchors = new Map<number, string>();
  /** Directories that were opened up or made, and get their real mode last. */
  private readonly loosened = new Set<Finding>();

  constructor(
    private readonly layer: Layer,
    private readonly base: Face,
    private readonly findings: Finding[],
  ) {}

  /** Writes come first and removals last, so that a failure leaves too much rather than too little. */
  *run(): Task<void> {
    for (const { path, node, differs } of this.findings) {
      if (node && differs !== "entry" && !this.anchors.has(node.ino)) this.anchors.set(node.ino, path);
      // The survey has fetched every entry of a directory that is not where the base has it.
      const isElsewhere =
        node?.type === "directory" && (differs === "entry" || this.layer.origins.get(node.ino)?.path !== path);
      if (isElsewhere) this.layer.origins.delete(node.ino);
    }
    const changes = this.findings.filter(({ differs }) => differs === "entry");
    const obstacles = changes.filter(({ isInTheWay }) => isInTheWay);
    const isBlocked = (finding: Finding): boolean => obstacles.some(({ path }) => isWithin(path, finding.path));
    const blocked = changes.filter(isBlocked);
    const free = changes.filter((finding) => !isBlocked(finding));

    yield* this.loosen(new Set(changes.map(({ path }) => dirname(path))));
    for (const finding of free) if (finding.node) yield* this.put(finding, finding.node);
    for (const finding of blocked.toReversed()) if (finding.old) yield* this.remove(finding);
    for (const finding of blocked) if (finding.node) yield* this.put(finding, finding.node);
    for (const finding of free.toReversed()) if (!finding.node) yield* this.remove(finding);
    for (const finding of this.findings.toReversed()) {
      const { path, node, differs } = finding;
      if (node && (differs === "attributes" || this.loosened.has(finding))) yield* this.setAttributes(path, node);
    }
  }

  private *loosen(parents: Set<string>): Task<void> {
    for (const finding of this.findings) {
      const { path, node, old } = finding;
      if (!parents.has(path) || (old && old.type !== "directory") || (!old && finding.differs)) continue;
      const mode = old?.mode ?? node?.mode ?? OWNER_ALL;
      if ((mode & OWNER_ALL) === OWNER_ALL) continue;
      this.willRestore(finding);
      yield* ignoring(["EPERM"], shortcut(this.base, "chmod", path, mode | OWNER_ALL));
    }
  }

  /** Marked as edited, so that a second try after a failure still restores it. */
  private willRestore(finding: Finding): void {
    if (finding.node?.type !== "directory") return;
    this.loosened.add(finding);
    this.layer.markEdited(finding.node.ino, "chmod");
  }

  private *remove({ path }: Finding): Task<void> {
    const { base } = this;
    need(base, "remove", "commit", path);
    // A bucket's implied directory goes with its last key.
    yield* removeIfThere(base, path);
  }

  private *put(finding: Finding, node: Inode): Task<void> {
    const { base, layer } = this;
    const { path } = finding;
    layer.seen.add(path);
    if (node.type === "directory") {
      need(base, "mkdir", "commit", path);
      this.willRestore(finding);
      return yield* wait(base.mkdir(path, { mode: node.mode | OWNER_ALL }));
    }
    yield* labelled(this.putLeaf(path, node), "commit", path);
    if (this.anchors.has(node.ino)) return;
    this.anchors.set(node.ino, path);
    layer.origins.set(node.ino, { path, info: yield* lstatTask(base, path) });
  }

  private *putLeaf(path: string, node: Inode): Task<void> {
    const { base } = this;
    const anchor = this.anchors.get(node.ino);
    if (anchor && has(base, "link")) {
      try {
        return yield* this.swapIn(path, (fresh) => call(() => base.link(anchor, fresh)));
      } catch (error) {
        // The overlay is one file system, and the base may be several. Then the name gets a copy.
        if (codeOf(error) !== "EXDEV" && codeOf(error) !== "ENOTSUP") throw error;
      }
    }
    if (node.type === "symlink") {
      need(base, "symlink", "commit", path);
      yield* this.swapIn(path, (fresh) => call(() => base.symlink(node.text, fresh)));
      return yield* this.setAttributes(path, node);
    }
    const bytes = copyPages(node.pages, node.size);
    if ((yield* shortcut(base, "replaceFile", path, bytes)) !== NO_SHORTCUT) return;
    const commit = this;
    yield* replaceTask(base, path, node.mode, function* (file, temporary) {
      yield* writeTo(file, path, bytes);
      yield* commit.setAttributes(temporary, node, true);
    });
  }

  private *swapIn(path: string, make: (fresh: string) => Task<void>): Task<void> {
    const { base } = this;
    need(base, "rename", "commit", path);
    const [fresh] = yield* withFreshPath(siblingPattern(path), make);
    yield* onFailure(
      call(() => base.rename(fresh, path)),
      () => base.remove?.(fresh),
    );
    // Renaming one name of a file onto another leaves both.
    yield* removeIfThere(base, fresh);
  }

  private *setAttributes(path: string, node: Inode, isNew = false): Task<void> {
    const { base } = this;
    const edits = this.layer.edits.get(node.ino);
    const options = { follow: false };
    if (edits?.has("chown")) yield* shortcut(base, "chown", path, node.uid, node.gid, options);
    // Only root may keep another user's ownership.
    else yield* ignoring(["EPERM", "EINVAL"], shortcut(base, "chown", path, node.uid, node.gid, options));
    if (isNew || edits?.has("utimes")) yield* shortcut(base, "utimes", path, node.atimeMs, node.mtimeMs, options);
    if (node.type !== "symlink") yield* shortcut(base, "chmod", path, node.mode);
  }
}

export function* commitTask(stack: Stack, base: Face): Task<void> {
  need(base, "openFile", "commit", ".");
  const { layer } = stack;
  const { version } = layer;
  const findings = yield* survey(stack, base, (found) => pin(layer, base, found));
  yield* new Commit(layer, base, findings).run();
  // Changes made in the meantime are for the next commit, which needs the marks.
  if (layer.version !== version) return;
  for (const { path, node } of findings) {
    if (node?.type === "directory" && !layer.origins.has(node.ino)) layer.origins.set(node.ino, { path });
  }
  layer.touched.clear();
  layer.edits.clear();
}
