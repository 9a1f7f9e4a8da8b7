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

export const chromiumPath = process.env.CHROMIUM ?? findChromium();

/** Outside CI, a machine without a browser skips the tests that need one. */
export const hasBrowser = Boolean(chromiumPath || process.env.CI);

const LAUNCH = { executablePath: chromiumPath, args: ["--disable-background-networking", "--disable-quic"] };

export async function newPage() {
  const browser = await chromium.launch(LAUNCH);
  onTestFinished(() => browser.close());
  return browser.newPage();
}

/** A module as one script, bundled against the built package. */
export async function bundle(contents, resolveDir = ROOT) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    format: "esm",
    target: "es2022",
    tsconfigRaw: {},
    write: false,
  });
  return outputFiles[0].text;
}

/** Serves a module on loopback as `/main.js`. Returns an empty page's URL. */
export async function serveModule(contents, resolveDir) {
  const script = await bundle(contents, resolveDir);
  const server = createServer(({ url }, response) => {
    const isScript = url === "/main.js";
    response.writeHead(200, { "content-type": isScript ? "text/javascript" : "text/html" }).end(isScript ? script : "");
  });
  return `http://127.0.0.1:${await listen(server)}/`;
}

/** Runs a module in Chromium, and returns its default export. */
export async function runInBrowser(contents, resolveDir) {
  const page = await newPage();
  await page.goto(await serveModule(contents, resolveDir));
  return page.evaluate('import("/main.js").then((module) => module.default)');
}
