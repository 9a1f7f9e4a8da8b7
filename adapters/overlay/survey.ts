import { equalBytes } from "../../src/bytes.js";
import type { FileInfo } from "../../src/contracts.js";
import { PathError } from "../../src/errors.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { readFileTask } from "../../src/helpers/read-file.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { readlinkTask } from "../../src/helpers/to-tree.js";
import { sameFile } from "../../src/info.js";
import { type Face, has } from "../../src/kit/face.js";
import { ignoring, type Task } from "../../src/kit/task.js";
import { childPath, foldCase } from "../../src/paths.js";
import type { Inode } from "../memory/inode.js";
import { forEachName } from "../memory/name-table.js";
import { copyPages } from "../memory/pages.js";
import type { Layer } from "./layer.js";
import type { Stack } from "./methods.js";

/** One path, as the overlay and the base have it. */
export interface Finding {
  path: string;
  node: Inode | undefined;
  /** Not looked up for an entry that the overlay has only read. */
  old: FileInfo | undefined;
  /** `"attributes"` can be brought about in place. */
  differs: false | "attributes" | "entry";
  /** The old entry has to go before the new one can come. */
  isInTheWay: boolean;
}

function* holdsTheSame(layer: Layer, base: Face, path: string, node: Inode, old: FileInfo): Task<boolean> {
  if (node.type !== old.type) return false;
  if (node.type === "directory") return true;
  const origin = layer.origins.get(node.ino);
  const isSameInode = origin?.info !== undefined && sameFile(origin.info, old);
  // Equal bytes are not enough where the file shares, or shared, its inode with other names.
  if (!isSameInode && has(base, "link") && (node.nlink > 1 || (old.nlink ?? 1) > 1)) return false;
  if (node.type === "symlink") return node.text === (yield* readlinkTask(base, path));
  if (origin?.isLower && (isSameInode || origin.path === path)) return true;
  yield* layer.settle(base, () => layer.requireBytes(node));
  if (old.size > 0 && old.size !== node.size) return false;
  return equalBytes(copyPages(node.pages, node.size), yield* readFileTask(base, path));
}

function attributesDiffer(layer: Layer, base: Face, path: string, node: Inode, old: FileInfo): boolean {
  const edits = layer.edits.get(node.ino);
  const mayHaveNewOwner = edits?.has("chown") || layer.origins.get(node.ino)?.path !== path;
  return (
    (has(base, "chmod") && node.type !== "symlink" && node.mode !== old.mode) ||
    (has(base, "chown") && mayHaveNewOwner && (node.uid !== old.uid || node.gid !== old.gid)) ||
    (has(base, "utimes") && edits?.has("utimes") && node.mtimeMs !== old.mtimeMs) ||
    false
  );
}

class Survey {
  private readonly findings: Finding[] = [];

  constructor(
    private readonly layer: Layer,
    private readonly base: Face,
  ) {}

  /** Only names that were touched are compared, so what others do to the rest of the base is never undone. */
  *run(): Task<Finding[]> {
    const { layer, base } = this;
    yield* this.compare("/", layer.root, layer.edits.has(layer.root.ino), true);
    for (const { path, node, old, differs } of this.findings) {
      const wasDirectory = old ? old.type === "directory" : !differs && node?.type === "directory";
      const dir = node?.type === "directory" ? node : undefined;
      const isInPlace = dir && wasDirectory && layer.origins.get(dir.ino)?.path === path;
      const touched = isInPlace ? layer.touched.get(dir.ino) : undefined;
      const names = new Set(touched);
      if (isInPlace) forEachName(dir.entries, (_, name) => names.add(name));
      else {
        if (dir) for (const { name } of yield* layer.settle(base, () => layer.list(dir))) names.add(name);
        if (wasDirectory) for (const { name } of yield* readDirTask(base, path)) names.add(name);
      }
      for (const name of names) {
        const child = dir && (yield* layer.settle(base, () => layer.child(dir, name)));
        const mayDiffer = !isInPlace || touched?.has(name) || layer.edits.has(child?.ino ?? 0);
        yield* this.compare(childPath(path, name), child, mayDiffer, wasDirectory);
      }
    }
    return this.findings;
  }

  private *compare(path: string, node: Inode | undefined, mayDiffer: boolean, mayExist: boolean): Task<void> {
    const { layer, base } = this;
    const old = mayDiffer && mayExist ? yield* ignoring(["ENOENT"], lstatTask(base, path)) : undefined;
    let differs: Finding["differs"] = mayDiffer && "entry";
    if (node && old && (yield* holdsTheSame(layer, base, path, node, old))) {
      differs = attributesDiffer(layer, base, path, node, old) && "attributes";
    }
    const isInTheWay =
      node !== undefined && old !== undefined && (node.type === "directory") !== (old.type === "directory");
    if (node || old) this.findings.push({ path, node, old, differs, isInTheWay });
  }
}

/** Whether a changed file has hard links that the layer has not met. They changed with it. */
function missesNames(layer: Layer, findings: Finding[]): boolean {
  const names = new Map<number, number>();
  const changed = new Set(layer.edits.keys());
  for (const { node, differs } of findings) {
    if (node) names.set(node.ino, (names.get(node.ino) ?? 0) + 1);
    if (node && differs) changed.add(node.ino);
  }
  return [...changed].some((ino) => {
    const node = layer.has(ino) ? layer.get(ino) : undefined;
    return node && node.type !== "directory" && node.nlink > (names.get(ino) ?? 0);
  });
}

function* fetchAll(layer: Layer, base: Face, top: Inode): Task<void> {
  const directories = [top];
  for (const dir of directories) {
    for (const { name } of (yield* ignoring(
      ["EACCES"],
      layer.settle(base, () => layer.list(dir)),
    )) ?? []) {
      const child = yield* ignoring(
        ["EACCES"],
        layer.settle(base, () => layer.child(dir, name)),
      );
      if (child?.type === "directory") directories.push(child);
    }
  }
}

/** On a base that ignores case, a name that only changed its spelling seems to be there already. */
function separateSpellings(findings: Finding[]): void {
  const removed = new Map(findings.filter(({ node }) => !node).map((finding) => [foldCase(finding.path), finding]));
  for (const finding of removed.size > 0 ? findings : []) {
    const twin = finding.node && removed.get(foldCase(finding.path));
    if (!twin?.old || !finding.old || !sameFile(twin.old, finding.old)) continue;
    twin.isInTheWay = true;
    Object.assign(finding, { old: undefined, differs: "entry", isInTheWay: true });
  }
}

const ATTEMPTS = 20;

/**
 * Every path that the layer knows of, parents first, and how it differs from the base. `prepare` runs on the result.
 * Both start over if names change meanwhile, since they could have seen one half of a rename.
 */
export function* survey(
  { layer, cwd }: Stack,
  base: Face,
  prepare?: (findings: Finding[]) => Task<void>,
): Task<Finding[]> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const { namesVersion } = layer;
    let findings = yield* new Survey(layer, base).run();
    if (missesNames(layer, findings)) {
      yield* fetchAll(layer, base, findings.find(({ path }) => path === cwd)?.node ?? layer.root);
      findings = yield* new Survey(layer, base).run();
    }
    findings = findings.filter(({ path, node }) => node ?? layer.seen.has(path));
    separateSpellings(findings);
    if (prepare && layer.namesVersion === namesVersion) yield* prepare(findings);
    if (layer.namesVersion === namesVersion) return findings;
  }
  throw new PathError("EBUSY", prepare ? "commit" : "changes", ".", { reason: "the overlay's names keep changing" });
}
