import { execFileSync } from "node:child_process";
import { cpSync, realpathSync } from "node:fs";
import { project } from "../package/installed.js";
import { ROOT } from "../support/index.js";

export const RUNTIMES = `${ROOT}test/runtimes/node_modules`;

/** Each supported Node, as `[major, path]`. */
export const NODES = ["20", "24", "26"].map((major) => [
  major,
  realpathSync(execFileSync("bash", [`${ROOT}scripts/node.sh`, major], { encoding: "utf8" }).trim()),
]);

export function addPrograms(cwd) {
  cpSync(`${ROOT}test/hosts/programs`, cwd, { recursive: true });
  return cwd;
}

/** A project that has the packed package and the programs. */
export const application = (name) => addPrograms(project(name));

/** Arguments for `unshare`: runs a shell script with mounts of its own, which end with it, as do its processes. */
export const withOwnMounts = (script, ...args) => [
  ...(process.getuid() === 0 ? [] : ["--map-root-user"]),
  ...["--mount", "--pid", "--fork", "--mount-proc", "bash", "-ec", script, "script", ...args],
];
