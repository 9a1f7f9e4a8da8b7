export { type OsFS, osFS } from "../../adapters/os.js";
export { stderr, stdin, stdout } from "../node/stdio.js";
