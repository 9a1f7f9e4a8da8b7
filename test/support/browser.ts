import { execFileSync } from "node:child_process";
import { createServer } from "node:http";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";
import { listen, ROOT } from "./index.js";

function findChromium() {
  try {
    return execFileSync("sh", ["-c", "command -v chromium || command -v chromium-browser || command -v google-chrome"])
      .toString()
      .trim();
  } catch {
    return undefined;
  }
}

const executablePath = process.env.CHROMIUM ?? findChromium();

/** Outside CI, a machine without a browser skips the tests that need one. */
export const hasBrowser = Boolean(executablePath || process.env.CI);

export async function newPage() {
  const browser = await chromium.launch({
    executablePath,
    args: ["--disable-background-networking", "--disable-quic"],
  });
  onTestFinished(() => browser.close());
  return browser.newPage();
}

/** Bundles a module against the built package, runs it in Chromium, and returns its default export. */
export async function runInBrowser(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    format: "esm",
    target: "es2022",
    tsconfigRaw: {},
    write: false,
  });
  const server = createServer(({ url }, response) => {
    const isScript = url === "/main.js";
    response
      .writeHead(200, { "content-type": isScript ? "text/javascript" : "text/html" })
      .end(isScript ? outputFiles[0].text : "");
  });
  const page = await newPage();
  await page.goto(`http://127.0.0.1:${await listen(server)}/`);
  return page.evaluate('import("/main.js").then((module) => module.default)');
}
