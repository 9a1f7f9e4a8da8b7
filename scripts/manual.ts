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
  /** By its first line, which may name a `.test.` file or be `// In a browser`. */
  runsIn: "node" | "runner" | "browser";
  /** The lines that its `// =>` comments promise. */
  prints: string;
}

/** Every `ts` and `js` block. */
export function examplesOfManual(): Example[] {
  return PAGES.flatMap((page) =>
    Array.from(textOf(page).matchAll(/^```(ts|js)\n([\s\S]*?)^```/gm), ([, language, code = ""], index): Example => {
      const testFile = /^\/\/ (\S+\.test\.\w+)\n/.exec(code)?.[1];
      return {
        file: testFile ?? `${page.replace(/\W/g, "-")}-${index}.${language}`,
        code,
        runsIn: testFile ? "runner" : code.startsWith("// In a browser\n") ? "browser" : "node",
        prints: Array.from(code.matchAll(/\/\/ => (.*)$/gm), ([, line]) => `${line}\n`).join(""),
      };
    }),
  );
}
