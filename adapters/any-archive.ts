import { Buffer } from "node:buffer";
import type { Handle, ReaderAt } from "../src/core/contracts.js";
import type { ArchiveFS, ArchiveOptions } from "./archive/types.js";
import { BLOCK } from "./tar/header.js";
import { tarFS } from "./tar/index.js";
import { mayBeTar } from "./tar/input.js";
import { zipFS } from "./zip/index.js";

/** A zip or a tar, by content. A zip may start with anything, and a tar may end with a zip, so the start decides. */
export async function archiveFS(file: ReaderAt & Pick<Handle, "stat">, options?: ArchiveOptions): Promise<ArchiveFS> {
  const head = Buffer.alloc(BLOCK);
  return (mayBeTar(head.subarray(0, await file.readAt(head, 0))) ? tarFS : zipFS)(file, options);
}
