import { cpSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { examplesOfManual, PAGES, textOf } from "../../scripts/manual.js";
import { hasBrowser, runInBrowser } from "../support/browser.js";
import { ROOT, succeeds } from "../support/index.js";
import { lend, project, typeCheck } from "./installed.js";
import { npm } from "./npm.js";

const BLOCKS = examplesOfManual();
const blocksFor = (place) => BLOCKS.filter(({ runsIn }) => runsIn === place);
let cwd = "";

beforeAll(async () => {
  cwd = project("docs");
  lend(cwd, "@types", "@aws-sdk", "vitest", "fs-extra", "node-sqlite3-wasm", "express", "koa", "fastify", "hono");
  cpSync(`${ROOT}examples/site/public`, `${cwd}/public`, { recursive: true });
  writeFileSync(`${cwd}/README.md`, "# A project\n");
  await npm(["exec", "--no", "--", .../^npx (everyfs embed .*)$/m.exec(textOf("README.md"))[1].split(" ")], { cwd });
  for (const { file, code } of BLOCKS) writeFileSync(`${cwd}/${file}`, code);
  await typeCheck(
    cwd,
    BLOCKS.map(({ file }) => file).filter((file) => file.endsWith(".ts")),
    "typescript",
    { skipLibCheck: true, noUncheckedIndexedAccess: true },
  );
}, 300_000);

test.each(blocksFor("node"))("$file prints what it says", async ({ file, prints }) => {
  expect(await succeeds(process.execPath, [file.replace(/\.ts$/, ".js")], { cwd })).toBe(prints);
});

test.runIf(hasBrowser).each(blocksFor("browser"))("$file prints what it says in Chromium", async ({ code, prints }) => {
  const logging = `const lines = []; export default lines; console.log = (...words) => lines.push(words.join(" ") + "\\n");`;
  expect((await runInBrowser(`${logging}\n${code}`, cwd)).join("")).toBe(prints);
});

test.each([
  ["vitest/vitest.mjs", "run", "vi-mock.test.ts"],
  ["jest/bin/jest.js", "--testRegex=jest-mock.test.cjs$", "--no-watchman"],
])("the recipe runs under %s", async (runner, ...args) => {
  const report = await succeeds(
    process.execPath,
    [`${ROOT}node_modules/${runner}`, ...args, runner.startsWith("jest") ? "--json" : "--reporter=json"],
    { cwd },
  );
  expect(JSON.parse(report)).toMatchObject({ numPassedTests: 1, numFailedTests: 0 });
  expect(existsSync(`${cwd}/out.txt`)).toBe(false);
});

test("every exported value is in the manual", async () => {
  const manual = PAGES.map(textOf).join();
  for (const entry of readdirSync(`${ROOT}src/entries`).filter((name) => name !== "cli.ts")) {
    const names = Object.keys(await import(`${ROOT}src/entries/${entry}`)).map((name) => name.replace(/Sync$/, ""));
    expect(names.filter((name) => !new RegExp(`\`(await )?${name}\\b`).test(manual))).toEqual([]);
  }
});

test("every link leads to a file, and to a heading that is there", () => {
  for (const page of PAGES) {
    for (const [, path, anchor] of textOf(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)) {
      const headings = Array.from(textOf(path ? join(dirname(page), path) : page).matchAll(/^#+ (.*)/gm), ([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
      if (anchor) expect(headings, page).toContain(anchor);
    }
  }
});
