export { mirror } from "../mirror/index.js";
export type { MirrorOptions, MirrorPreview, MirrorProgress } from "../mirror/options.js";
