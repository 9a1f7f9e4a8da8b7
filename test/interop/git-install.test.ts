import { pathToFileURL } from "node:url";
import { test } from "vitest";
import { cleanCopy, top } from "../package/installed.js";
import { install } from "../package/npm.js";
import { worksIn } from "../package/use.js";
import { succeeds } from "../support/index.js";

test("it works from a git URL", { timeout: 600_000 }, async () => {
  const cwd = await cleanCopy("repository");
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  for (const args of [
    ["init", "-q"],
    ["add", "-A"],
    [...author, "commit", "-qm", "all"],
  ])
    await succeeds("git", args, { cwd });
  await worksIn(await install(`${top}/from-git`, `git+${pathToFileURL(cwd)}`));
});
