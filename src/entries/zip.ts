export type { ArchiveFS, ArchiveSource, SyncArchiveFS } from "../../adapters/archive/types.js";
export { type ZipFS, type ZipOptions, zipFS } from "../../adapters/zip/index.js";
export { type WriteZipOptions, writeZip } from "../../adapters/zip/write.js";
