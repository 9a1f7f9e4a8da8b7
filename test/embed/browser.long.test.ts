import { build } from "esbuild";
import { expect, test } from "vitest";
import { hasBrowser, newPage } from "../support/browser.js";
import { folder, ROOT, started } from "../support/index.js";

test.runIf(hasBrowser)("the example site, bundled into one file, loads in Chromium and revalidates", async () => {
  const cwd = folder();
  await build({
    entryPoints: [`${ROOT}examples/site/server.ts`],
    bundle: true,
    platform: "node",
    tsconfigRaw: {},
    outfile: `${cwd}/site.cjs`,
  });
  const { url } = await started(["site.cjs"], { cwd, env: { PORT: "0" } });
  const page = await newPage();
  const devtools = await page.context().newCDPSession(page);
  const statuses = [];
  devtools.on("Network.responseReceivedExtraInfo", ({ statusCode }) => statuses.push(statusCode));
  await devtools.send("Network.enable");
  for (const status of [200, 304]) {
    await page.goto(url);
    const seen =
      '[document.querySelector("#status").textContent, getComputedStyle(document.querySelector("h1")).color, document.images[0].naturalWidth]';
    expect(await page.evaluate(seen)).toEqual(["The script has run.", "rgb(20, 100, 90)", 64]);
    await expect.poll(() => statuses.filter((each) => each === status).length).toBeGreaterThanOrEqual(4);
    await page.goto("about:blank");
  }
});
