export type { ArchiveSource } from "../../adapters/archive/bytes.js";
export type { ArchiveFS, SyncArchiveFS } from "../../adapters/archive/tree.js";
export { type TarFS, type TarOptions, tarFS } from "../../adapters/tar/index.js";
export { type WriteTarOptions, writeTar } from "../../adapters/tar/write.js";
