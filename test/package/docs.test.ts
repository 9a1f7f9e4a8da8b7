import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { ROOT, succeeds } from "../support/index.js";
import { lend, pack, projectWith, typeCheck } from "./installed.js";

const PAGES = ["README.md", "CONTRIBUTING.md", ...readdirSync(`${ROOT}docs`).map((name) => `docs/${name}`)];
const textOf = (page) => readFileSync(ROOT + page, "utf8");

const BLOCKS = PAGES.flatMap((page) =>
  Array.from(textOf(page).matchAll(/^```(ts|js)\n([\s\S]*?)^```/gm), ([, language, code], index) => ({
    file: /^\/\/ (\S+\.test\.\w+)\n/.exec(code)?.[1] ?? `${page.replace(/\W/g, "-")}-${index}.${language}`,
    code,
  })),
);
let cwd = "";

beforeAll(async () => {
  cwd = await projectWith("docs", await pack());
  lend(cwd, "@types", "@aws-sdk", "vitest", "fs-extra");
  cpSync(`${ROOT}examples/site/public`, `${cwd}/public`, { recursive: true });
  writeFileSync(`${cwd}/README.md`, "# A project\n");
  await succeeds("sh", ["-c", /^npx (everyfs embed .*)$/m.exec(textOf("README.md"))[0]], { cwd });
  for (const { file, code } of BLOCKS) writeFileSync(`${cwd}/${file}`, code);
  await typeCheck(
    cwd,
    BLOCKS.map(({ file }) => file).filter((file) => file.endsWith(".ts")),
    "typescript",
    { skipLibCheck: true, noUncheckedIndexedAccess: true },
  );
}, 300_000);

test.each(BLOCKS.filter(({ file }) => !file.includes(".test.")))(
  "$file prints what it says",
  async ({ file, code }) => {
    const expected = Array.from(code.matchAll(/\/\/ => (.*)$/gm), ([, line]) => `${line}\n`).join("");
    expect(await succeeds(process.execPath, [file.replace(/\.ts$/, ".js")], { cwd })).toBe(expected);
  },
);

test.each([
  ["vitest/vitest.mjs", "run", "vitest.test.ts"],
  ["jest/bin/jest.js", "--testRegex=jest.test.cjs$", "--no-watchman"],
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
          .replace(/[^\w ]/g, "")
          .replaceAll(" ", "-"),
      );
      if (anchor) expect(headings, page).toContain(anchor);
    }
  }
});
