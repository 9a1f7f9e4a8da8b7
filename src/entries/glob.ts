export { type GlobOptions, glob, globSync } from "../glob/index.js";
