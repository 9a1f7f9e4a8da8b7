export type { DirectoryHandle } from "../../adapters/opfs/handles.js";
export { type OpfsFS, opfsFS } from "../../adapters/opfs/index.js";
export type { OpfsFile } from "../../adapters/opfs/writer.js";
