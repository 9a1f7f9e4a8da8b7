export { type EmbedOptions, type EmbedResult, embed } from "../embed/index.js";
