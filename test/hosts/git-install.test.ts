import { mkdirSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, test } from "vitest";
import { textOf } from "../../scripts/manual.js";
import { cleanCopy, top } from "../package/installed.js";
import { install } from "../package/npm.js";
import { worksIn } from "../package/use.js";
import { succeeds } from "../support/index.js";
import { RUNTIMES } from "./support.js";

let [url, commit] = [];

beforeAll(async () => {
  const cwd = await cleanCopy("repository");
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  for (const args of [
    ["init", "-q"],
    ["add", "-A"],
    [...author, "commit", "-qm", "all"],
  ])
    await succeeds("git", args, { cwd });
  url = `git+${pathToFileURL(cwd)}`;
  commit = (await succeeds("git", ["rev-parse", "HEAD"], { cwd })).trim();
});

describe("it installs from a git URL", { timeout: 600_000 }, () => {
  test("with npm", async () => worksIn(await install(`${top}/npm`, url)));

  test.each([
    ["12", [`${RUNTIMES}/pnpm/pnpm`], () => url],
    ["10", [process.execPath, `${RUNTIMES}/pnpm10/bin/pnpm.cjs`], () => `${url}#${commit}`],
  ])("with pnpm %s, by the README's line", async (major, [pnpm, ...first], source) => {
    const cwd = `${top}/pnpm-${major}`;
    mkdirSync(cwd);
    writeFileSync(`${cwd}/package.json`, '{ "type": "module" }');
    const [, line] = /^pnpm (add .*)$/m.exec(textOf("README.md"));
    const args = line.split(" ").map((word) => word.replace("git+file:///path/to/everyfs", source()));
    const env = { ...process.env, XDG_DATA_HOME: top, XDG_CACHE_HOME: top, XDG_STATE_HOME: top };
    await succeeds(pnpm, [...first, ...args], { cwd, env });
    await worksIn(cwd);
  });
});
