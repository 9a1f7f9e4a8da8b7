export { type OsFS, osFS } from "../../adapters/os/index.js";
export { type TempFS, tempFS } from "../../adapters/os/temp.js";
export { stderr, stdin, stdout } from "../node/stdio.js";
