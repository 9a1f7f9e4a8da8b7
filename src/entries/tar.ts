export type { ArchiveFS, ArchiveSource, SyncArchiveFS } from "../../adapters/archive/types.js";
export { type TarFS, type TarOptions, tarFS } from "../../adapters/tar/index.js";
export { type WriteTarOptions, writeTar } from "../../adapters/tar/write.js";
