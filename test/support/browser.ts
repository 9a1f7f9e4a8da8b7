import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";
import { listen, ROOT } from "./index.js";

function findChromium() {
  const dirs = (process.env.PATH ?? "").split(delimiter);
  return ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => dirs.map((dir) => join(dir, name)))
    .find((path) => existsSync(path));
}

const executablePath = process.env.CHROMIUM ?? findChromium();

/** Outside CI, a machine without a browser skips the tests that need one. */
export const hasBrowser = Boolean(executablePath || process.env.CI);

const LAUNCH = { executablePath, args: ["--disable-background-networking", "--disable-quic"] };

/** A browser whose storage is on disk, in `profile`, as a user's is. */
export async function browserWithProfile(profile) {
  const context = await chromium.launchPersistentContext(profile, LAUNCH);
  onTestFinished(() => context.close());
  return context;
}

export async function newPage() {
  const browser = await chromium.launch(LAUNCH);
  onTestFinished(() => browser.close());
  return browser.newPage();
}

/** Bundles a module against the built package, and serves it on loopback as `/main.js`. Returns an empty page's URL. */
export async function serveModule(contents, resolveDir = ROOT) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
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
  return `http://127.0.0.1:${await listen(server)}/`;
}

/** Runs a module in Chromium, and returns its default export. */
export async function runInBrowser(contents, resolveDir) {
  const page = await newPage();
  await page.goto(await serveModule(contents, resolveDir));
  return page.evaluate('import("/main.js").then((module) => module.default)');
}
