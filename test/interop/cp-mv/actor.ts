// Becomes the user that it is given, then runs each job that it is sent: one of our helpers, or a program.
import { spawnSync } from "node:child_process";
import { copyFile, copyFileSync, copyTree, copyTreeSync, move, moveSync } from "../../../src/entries/index.js";
import { osFS } from "../../../src/entries/os.js";

const HELPERS = { copyFile, copyFileSync, copyTree, copyTreeSync, move, moveSync };
const user = JSON.parse(process.argv[2]);
if (user.uid !== process.getuid()) {
  process.setgroups(user.groups);
  process.setgid(user.gid);
  process.setuid(user.uid);
}
process.umask(0o022);

async function act({ program, helper, from, to, isSignalled }) {
  if (program) {
    const { status, stderr, error } = spawnSync(program[0], program.slice(1), { encoding: "utf8", timeout: 20_000 });
    return status === 0 ? undefined : `${stderr}${error ?? ""}`;
  }
  const fromFs = osFS(from.root);
  const toFs = to.root === from.root ? fromFs : osFS(to.root);
  const options = isSignalled ? { signal: new AbortController().signal } : undefined;
  try {
    await HELPERS[helper](fromFs, from.path, toFs, to.path, options);
  } catch (error) {
    if (error.name !== "PathError") throw error;
    return `${error.code} ${error.message}`;
  }
}

process.on("message", async (job) => process.send({ failure: await act(job) }));
