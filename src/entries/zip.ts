export type { ArchiveSource } from "../../adapters/archive/bytes.js";
export type { ArchiveFS, SyncArchiveFS } from "../../adapters/archive/tree.js";
export { type ZipFS, type ZipOptions, zipFS } from "../../adapters/zip/index.js";
export { type WriteZipOptions, writeZip } from "../../adapters/zip/write.js";
