export { fromNodeFs } from "../../adapters/node-fs.js";
export { type NodeFsOptions, toNodeFs } from "../node/fs/index.js";
export { hashFile, hashFileSync } from "../node/hash-file.js";
export { toNodeReadable, toNodeWritable } from "../node/streams.js";
