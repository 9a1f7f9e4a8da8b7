export { type OsFS, osFS } from "../../adapters/os/index.js";
export { stderr, stdin, stdout } from "../node/stdio.js";
