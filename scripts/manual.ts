import { readdirSync, readFileSync } from "node:fs";

const ROOT = new URL("..", import.meta.url);

export const PAGES: string[] = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(new URL("docs", ROOT)).map((name) => `docs/${name}`),
];

export function textOf(page: string): string {
  return readFileSync(new URL(page, ROOT), "utf8").replaceAll("\r\n", "\n");
}

export interface Example {
  file: string;
  code: string;
  /** Its first line names a `.test.` file, so it needs a test runner. */
  isTest: boolean;
  /** The lines that its `// =>` comments promise. */
  prints: string;
}

/** Every `ts` and `js` block. */
export function examplesOfManual(): Example[] {
  return PAGES.flatMap((page) =>
    Array.from(textOf(page).matchAll(/^```(ts|js)\n([\s\S]*?)^```/gm), ([, language, code = ""], index) => {
      const testFile = /^\/\/ (\S+\.test\.\w+)\n/.exec(code)?.[1];
      return {
        file: testFile ?? `${page.replace(/\W/g, "-")}-${index}.${language}`,
        code,
        isTest: testFile !== undefined,
        prints: Array.from(code.matchAll(/\/\/ => (.*)$/gm), ([, line]) => `${line}\n`).join(""),
      };
    }),
  );
}
