// Each guide is followed to its end, and then what its prose promises is tried on the result.
import { copyFileSync, existsSync, readdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { GUIDES } from "../../scripts/manual.js";
import { hasBrowser, newPage } from "../support/browser.js";
import { folder, freePort } from "../support/index.js";
import { followGuide, keepRunning, shell } from "./follow-guide.js";

/** Starts the site, checks its headers and its fallback, and gives a way to read its script. */
async function checkedSite(line, cwd) {
  const port = await freePort();
  await keepRunning(line, cwd, { PORT: String(port) }).prints(`http://localhost:${port}/`);
  const get = (path) => fetch(`http://127.0.0.1:${port}${path}`);
  const script = async () => get(/src="(\/assets\/.*?\.js)"/.exec(await (await get("/")).text())[1]);
  const summary = ({ status, headers }) => `${status} ${headers.get("cache-control")}`;

  expect([await script(), await get("/"), await get("/users/7")].map(summary)).toEqual([
    "200 public, max-age=31536000, immutable",
    "200 no-cache",
    "200 no-cache",
  ]);
  expect(summary(await get("/assets/gone.js"))).toMatch(/^404 (?!.*immutable)/);
  if (hasBrowser) {
    const page = await newPage();
    await page.goto(`http://127.0.0.1:${port}/users/7`);
    expect(await page.textContent("h1")).toBe("You are at /users/7");
  }
  return script;
}

const PROMISES = {
  async "docs/guides/test-with-a-fake.md"({ cwd, printed, edit }) {
    expect(printed).toMatch(/Tests +4 passed \(4\)/);
    expect(readdirSync(cwd).filter((name) => name.startsWith("todos."))).toEqual([]);

    edit("export.test.ts", "exportTodos();", "restoreFs(); (await import('node:fs')).rmSync('todo.ts');");
    expect(await shell("! npx vitest run 2>&1", cwd)).toMatch(/protectDisk refused .*todo\.ts/);
    edit("export.test.ts", /restoreFs\(\); .*/, "exportTodos();");

    edit("todo.ts", "writeJson }", "writeFile }");
    edit("todo.ts", /writeJson\(.*/, 'writeFile(fs, "todos.json", JSON.stringify([...todos, text]) + "\\n");');
    expect(await shell("! npx vitest run 2>&1", cwd)).toMatch(/FAIL .* the disk is full[\s\S]*1 failed \| 3 passed/);
  },

  async "docs/guides/serve-embedded-assets.md"({ cwd, longRunning: [production, watch, development], edit }) {
    const elsewhere = folder({ build: {} });
    copyFileSync(`${cwd}/build/server.cjs`, `${elsewhere}/build/server.cjs`);
    const embeddedScript = await checkedSite(production, elsewhere);
    expect((await embeddedScript()).headers.get("content-encoding")).toMatch(/^(br|gzip)$/);

    await keepRunning(watch, cwd).prints("built in");
    const scriptOnDisk = await checkedSite(development, cwd);
    edit("src/main.js", "You are at", "Welcome to");
    await expect.poll(async () => (await scriptOnDisk()).text(), { timeout: 60_000 }).toContain("Welcome to");
  },

  async "docs/guides/write-a-tool.md"({ cwd }) {
    const backup = "node --import tsx backup.ts";
    expect(await shell(`${backup} notes third --dry-run`, cwd)).toBe("added debug.log\nadded todo.txt\n");
    expect(existsSync(`${cwd}/third`)).toBe(false);
    writeFileSync(`${cwd}/first/stale.txt`, "");
    expect(await shell(`${backup} notes first`, cwd)).toBe("");
    expect(await shell(`${backup} notes first --delete`, cwd)).toBe("removed stale.txt\n");
    expect(await shell(`! ${backup} nowhere first 2>&1`, cwd)).toMatch(/^.*nowhere.*\n$/);
    await shell("mkfifo notes/pipe", cwd);
    expect(await shell(`! ${backup} notes fourth 2>&1`, cwd)).toMatch(/^.*pipe.*\nadded debug.log\nadded todo.txt\n$/);
    rmSync(`${cwd}/notes/pipe`);

    writeFileSync(`${cwd}/notes/big`, "");
    truncateSync(`${cwd}/notes/big`, 2 ** 31);
    const onTerminal = backup.replace("tsx", "tsx --import data:text/javascript,process.stderr.isTTY=true");
    const copying = keepRunning(`${onTerminal} notes first`, cwd);
    await copying.prints(/[1-9]\d* of 2147483648 bytes/);
    expect(await copying.stop("SIGINT")).toBe(130);
    expect(readdirSync(`${cwd}/first`)).toEqual(["debug.log", "todo.txt"]);
    truncateSync(`${cwd}/notes/big`, 1);
    expect(await shell(`${backup} notes first`, cwd)).toBe("added big\n");
  },
};

test.each(GUIDES)(
  "%s ends with something that works",
  async (page) => PROMISES[page](await followGuide(page)),
  300_000,
);
