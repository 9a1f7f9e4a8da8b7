export type { EmbedProgress } from "../embed/compress.js";
export { type EmbedOptions, type EmbedResult, embed } from "../embed/index.js";
