import { build } from "esbuild";
import { expect, test } from "vitest";
import { hasBrowser, newPage, runInBrowser } from "../support/browser.js";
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

test.runIf(hasBrowser)(
  "in Chromium, memoryFS passes checkFS, and embedded assets, gzip and fetchHandler work",
  async () => {
    const result = await runInBrowser(`
    import { fileFromBytes, gunzip, gzip, lines, memoryFS, overlay, readTextSync } from "everyfs";
    import { fetchHandler } from "everyfs/serve";
import { checkFS } from "everyfs/testing";
    import assets from "./test/fixtures/embed-format-1.js";
    await using unpacked = gunzip(gzip(fileFromBytes("one\\ntwo")));
    export default [
      (await checkFS(memoryFS())).passed > 100,
      (await checkFS(overlay(assets))).passed > 100,
      readTextSync(assets, "d/é"),
      await (await fetchHandler(assets)(new Request("http://localhost/d/%C3%A9"))).text(),
      (await lines(unpacked).next()).value,
      await (await fetchHandler(memoryFS({ f: "ab".repeat(2e5) }))(new Request("http://localhost/f", { headers: { range: "bytes=1-2" } }))).text(),
    ];`);
    expect(result).toEqual([true, true, "é", "é", "one", "ba"]);
  },
);
