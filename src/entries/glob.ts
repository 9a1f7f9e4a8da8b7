export { glob, globSync } from "../glob/index.js";
export type { GlobOptions } from "../glob/options.js";
export { escapePath } from "../glob/patterns.js";
