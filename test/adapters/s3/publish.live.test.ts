// `everyfs mirror` with a bucket at one end, or both.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { expect, test } from "vitest";
import { CLI, recipe } from "../../cli/support.js";
import { folder, link, run } from "../../support/index.js";
import { bucket, fresh, KEEPS_FILES, S3_ENDPOINT, SUMMED } from "./server.js";

function site(tree) {
  const end = fresh();
  const env = { ...process.env, AWS_ENDPOINT_URL: S3_ENDPOINT, NODE_NO_WARNINGS: "1" };
  const options = { cwd: folder(tree), env };
  const cli = (...args) => run(process.execPath, [CLI, "mirror", ...args], options);
  return { ...end, options, cwd: options.cwd, cli, remote: `s3://${bucket}/${end.prefix}site` };
}
const flagged = (...headers) => headers.map((each) => `--header=${each}`);

test("the recipe publishes a site, and keeps the old page and its script if the new script fails", async () => {
  const dist = { "index.html": "v1", "assets/v1.js": "1", fonts: link("../shared") };
  const { fs, head, cwd, options, remote } = site({ dist, "shared/f.woff2": "font" });
  const publish = () => recipe("Publish a site", "s3://my-bucket/site", remote, options);
  expect(await publish()).toMatchObject({ code: 0, stderr: "" });
  expect([await head("site/index.html"), await head("site/assets/v1.js")]).toMatchObject([
    { CacheControl: "no-cache", ContentType: expect.stringContaining("text/html") },
    { CacheControl: "max-age=31536000, immutable" },
  ]);

  rmSync(`${cwd}/dist/assets/v1.js`);
  writeFileSync(`${cwd}/dist/index.html`, "v2");
  execFileSync("mkfifo", [`${cwd}/dist/assets/v2.js`]);
  const first = { "index.html": "v1", "assets/v1.js": "1", "fonts/f.woff2": "font" };
  expect([(await publish()).code, await toTree(fs, "site")]).toEqual([1, first]);
  rmSync(`${cwd}/dist/assets/v2.js`);
  writeFileSync(`${cwd}/dist/assets/v2.js`, "2");
  const second = { "index.html": "v2", "assets/v2.js": "2", "fonts/f.woff2": "font" };
  expect([(await publish()).code, await toTree(fs, "site")]).toEqual([0, second]);
});

test("each header goes to what its pattern matches, and reaches an unchanged object only with -I", async () => {
  const { cli, head, remote } = site({ dist: { "chart.js/a.css": "", "d/a.js": "", "y=1/deep/f": "" } });
  const headers = flagged("cache-control: max-age=1", "*.js=Cache-Control: max-age=2", "y=1=x-amz-meta-at: a=b: c");
  const stored = () => Promise.all(["chart.js/a.css", "d/a.js", "y=1/deep/f"].map((key) => head(`site/${key}`)));
  await cli("dist", remote);
  await cli("dist", remote, ...headers);
  expect((await stored()).map(({ CacheControl }) => CacheControl)).toEqual([undefined, undefined, undefined]);
  await cli("dist", remote, ...headers, "-I");
  expect((await stored()).map(({ CacheControl, Metadata }) => [CacheControl, Metadata])).toEqual([
    ["max-age=1", SUMMED],
    ["max-age=2", SUMMED],
    ["max-age=1", { ...SUMMED, at: "a=b: c" }],
  ]);
});

test("the server's own copy and an archive get the headers too", async () => {
  const { cli, put, head, remote } = site({});
  await put("site/f", "f", { CacheControl: "old", ContentType: "text/x-own", Metadata: { own: "1" } });
  for (const to of ["-copy", ".zip"]) await cli(remote, remote + to, ...flagged("Cache-Control: new"));
  expect([await head("site-copy/f"), await head("site.zip")]).toMatchObject([
    { CacheControl: "new", ContentType: "text/x-own", Metadata: { own: "1" } },
    { CacheControl: "new" },
  ]);
});

test.each([
  ["Cache-Control", '"Name: value"'],
  ["Cache-Control:", '"Name: value"'],
  ["=Cache-Control: a", '"Name: value"'],
  ["none/*=Cache-Contrl: a", "none that a store keeps"],
  ["Cache-Control: a\r\nx-amz-acl: public-read", "printable ASCII"],
  ["Expires: soon", "must be a date"],
  ["!*.html=Cache-Control: a", "only takes back"],
])("the header %j is refused before anything is sent", async (header, message) => {
  const { cli, keys, remote } = site({ "dist/a": "" });
  const refusal = { code: 2, stderr: expect.stringContaining(message) };
  expect([await cli("dist", remote, ...flagged(header)), await keys()]).toMatchObject([refusal, []]);
});

test("a pattern of --last or --header that matches nothing is told", async () => {
  const { cli, remote } = site({ "dist/index.html": "" });
  const { stderr } = await cli("dist", remote, "--last=dist/*.html", ...flagged("*.js=Cache-Control: a"));
  expect(stderr).toMatch(/^.*--header "\*\.js" matches nothing.*\n.*--last "dist\/\*\.html" matches nothing.*\n$/);
});

test("a link out of the source names --copy-links", async () => {
  const { cli, remote } = site({ "dist/out": link("../secret"), secret: "" });
  expect((await cli("dist", remote)).stderr).toMatch(/^.* out: .*leads out of the source; .*--copy-links\n$/);
});

test.skipIf(KEEPS_FILES)("an odd key is named, holds back only the removals, and can be excluded", async () => {
  const { cli, put, keys, cwd, remote } = site({ "dist/index.html": "page", "to/extra": "" });
  await Promise.all([put("site/2024//odd"), put("site/2024/ok", "ok")]);
  const named = { code: 1, stderr: expect.stringMatching(/^.*site\/2024\/\/odd.*--exclude\n/) };
  for (const args of [
    [remote, "to", "--delete"],
    [remote, "all.zip"],
    ["dist", remote, "--delete", "--last=*.html"],
  ])
    expect(await cli(...args)).toMatchObject(named);
  expect(await toTree(osFS(cwd), "to")).toEqual({ "2024/ok": "ok", extra: "" });
  expect(await keys()).toEqual(["site/2024//odd", "site/2024/ok", "site/index.html"]);
  for (const to of ["to", "all.zip"]) expect((await cli(remote, to, "--exclude=2024//odd")).code).toBe(0);
});
