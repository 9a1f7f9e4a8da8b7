import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createServer, get } from "node:http";
import { tmpdir } from "node:os";
import path from "node:path";
import { text } from "node:stream/consumers";
import { after, test } from "node:test";
import { copyTreeSync, memoryFS, mount, overlay, readOnly, sub } from "everyfs";
import { osFS } from "everyfs/os";
import { nodeHandler } from "everyfs/serve";

const LARGE = "0123456789".repeat(100_000);
const SITE = {
  "index.html": "home",
  "assets/a.txt": "a",
  "a~1.js": "tilde",
  "large.txt": LARGE,
  ".well-known/ok": "ok",
};
const top = realpathSync.native(mkdtempSync(path.join(tmpdir(), "everyfs-")));
const root = path.join(top, "site");
const tree = { site: { ...SITE, ".env": "secret", ".git/config": "secret" }, "mine.txt": "secret" };
copyTreeSync(memoryFS(tree), ".", osFS(top), ".");
after(() => rmSync(top, { recursive: true }));

/** The 8.3 name that the disk gives to an entry of the site. */
function aliasOf(name) {
  const rows = execSync(`dir /x /a "${root}"`, { encoding: "utf8", stdio: "pipe" }).split("\n");
  return rows
    .map((row) => row.trim().split(/\s+/))
    .find((columns) => columns.at(-1) === name)
    .at(-2);
}

async function serving(t, fs, options) {
  const server = createServer(nodeHandler(fs, options));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return async (target, headers) => {
    const { port } = server.address();
    const [response] = await once(get({ host: "127.0.0.1", port, path: target, headers, agent: false }), "response");
    return [response.statusCode, await text(response)];
  };
}

/** What a user might write, with no confinement of its own. */
function joined(admits = () => true) {
  const at = (name) => `${root}/${admits(name) ? name : "missing"}`;
  return { open: (name) => osFS().open(at(name)) };
}

const BASES = {
  "osFS(dir)": () => osFS(root),
  "sub(osFS(), dir)": () => sub(osFS(), root),
  "sub of a read-only overlay": () => sub(readOnly(overlay(osFS(top))), "site"),
  mount: () => mount({ "/": sub(osFS(), root) }),
  "a wrapper that joins paths": () => joined(),
  "one that also turns backslashes away": () => joined((name) => !name.includes("\\")),
};

const [ENV, GIT] = [aliasOf(".env"), aliasOf(".git")];
const OUT_OF_BOUNDS = [
  "assets\\..\\..\\mine.txt",
  "..\\mine.txt",
  "assets\\..\\.env",
  "\\.env",
  path.join(top, "mine.txt"),
  `\\\\?\\${path.join(top, "mine.txt")}`,
  ".ENV",
  ".env::$DATA",
  "index.html::$DATA",
  "index.html.",
  "index.html ",
  "NUL",
  "con.txt",
  ENV,
  ENV.toLowerCase(),
  `${ENV}.`,
  `${ENV}::$DATA`,
].map(encodeURIComponent);

test("the aliases that are tried do lead to the dotfiles", () => {
  assert.ok(existsSync(path.join(root, ENV)) && existsSync(path.join(root, GIT, "config")));
  assert.ok(!readdirSync(root).includes(ENV));
});

for (const [name, open] of Object.entries(BASES)) {
  test(`${name} serves the site, and nothing hidden or outside`, async (t) => {
    const ask = await serving(t, open());
    for (const [file, contents] of Object.entries(SITE)) assert.deepEqual(await ask(`/${file}`), [200, contents]);
    assert.deepEqual(await ask("/"), [200, "home"]);
    assert.deepEqual(await ask("/large.txt", { range: "bytes=11-13" }), [206, "123"]);
    assert.equal((await ask("/index.html/x"))[0], 404);
    for (const target of [...OUT_OF_BOUNDS, `${GIT}/config`, "..%20/mine.txt"])
      assert.deepEqual([target, await ask(`/${target}`)], [target, [404, "Not Found\n"]]);
  });

  test(`${name} stays confined when dotfiles are served`, async (t) => {
    const ask = await serving(t, open(), { dotfiles: true });
    assert.deepEqual(await ask("/.env"), [200, "secret"]);
    for (const target of ["..%5Cmine.txt", "assets%5C..%5C..%5Cmine.txt", "..%20/mine.txt", ".../mine.txt"])
      assert.deepEqual([target, (await ask(`/${target}`))[0]], [target, 404]);
  });
}

test("a file that was served can be replaced and removed, and the next request sees it", async (t) => {
  const ask = await serving(t, osFS(root));
  const file = path.join(root, "news.txt");
  for (const version of ["one", "two"]) {
    writeFileSync(`${file}.new`, version);
    renameSync(`${file}.new`, file);
    assert.deepEqual(await ask("/news.txt"), [200, version]);
  }
  rmSync(file);
  assert.equal((await ask("/news.txt"))[0], 404);
});

test("an FS that is no Windows disk keeps its names", async (t) => {
  const ask = await serving(t, memoryFS({ "back\\slash": "1", "a:b": "2", nul: "3" }));
  assert.deepEqual(await Promise.all(["/back%5Cslash", "/a:b", "/nul"].map((target) => ask(target))), [
    [200, "1"],
    [200, "2"],
    [200, "3"],
  ]);
});
