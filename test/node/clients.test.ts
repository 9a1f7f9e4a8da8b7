import { copyTree, embeddedFS, memoryFS, mount, readText, writeFile } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import git from "isomorphic-git";
import ts from "typescript5";
import { expect, test } from "vitest";
import { folder, link, ROOT, succeeds } from "../support/index.js";

test("isomorphic-git commits in memory, and git accepts the copy on disk", async () => {
  const memory = memoryFS({
    repo: { "src/a.txt": "one", run: { ".": { contents: "#!", mode: 0o755 } }, l: link("run") },
  });
  const repo = { fs: toNodeFs(memory), dir: "/repo", author: { name: "Test", email: "test@example.com" } };
  await git.init({ ...repo, defaultBranch: "main" });
  for (const message of ["first", "second"]) {
    await writeFile(memory, "repo/src/a.txt", message);
    await git.add({ ...repo, filepath: "." });
    await git.commit({ ...repo, message });
  }
  const cwd = folder();
  await copyTree(memory, "repo", osFS(cwd), ".");
  await succeeds("git", ["fsck", "--strict", "--full"], { cwd });
  expect(await succeeds("git", ["log", "--format=%s"], { cwd })).toBe("second\nfirst\n");
  expect(await succeeds("git", ["status", "--porcelain"], { cwd })).toBe("");
});

test("the TypeScript 5 compiler builds a project from memory", async () => {
  const memory = memoryFS({
    "app/main.ts": 'import { twice } from "./lib/twice";\nexport const four: number = twice(2);',
    "app/lib/twice.ts": "export const twice = (n: number) => n * 2;",
  });
  await copyTree(osFS(`${ROOT}/node_modules/typescript5`), "lib", memory, "lib", {
    skip: ({ name }) => !/^lib\.(es5|decorators)/.test(name),
  });
  const fs = toNodeFs(memory, { cwd: "/app" });
  const host = {
    fileExists: (path) => fs.statSync(path, { throwIfNoEntry: false })?.isFile() ?? false,
    readFile: (path) => fs.readFileSync(path, "utf8"),
    realpath: fs.realpathSync.native,
    getSourceFile: (path, target) => ts.createSourceFile(path, host.readFile(path), target),
    writeFile(path, contents) {
      fs.mkdirSync(path.replace(/[^/]*$/, ""), { recursive: true });
      fs.writeFileSync(path, contents);
    },
    getDefaultLibFileName: () => "/lib/lib.es5.d.ts",
    getCurrentDirectory: () => "/app",
    getCanonicalFileName: (path) => path,
    useCaseSensitiveFileNames: () => true,
    getNewLine: () => "\n",
  };
  const program = ts.createProgram(["main.ts"], { outDir: "out", strict: true, types: [] }, host);
  expect([...ts.getPreEmitDiagnostics(program), ...program.emit().diagnostics]).toEqual([]);
  expect(await readText(memory, "app/out/lib/twice.js")).toContain("return n * 2");
});

test("entries without an identity get one each, so fs-extra copies out of a mounted embedded FS", async () => {
  const data = (path, text) => ({ path, size: text.length, data: btoa(text) });
  const assets = embeddedFS({ version: 1, entries: [data("site/a", "A"), data("site/b/c", "C")] });
  const fs = mount({ "/in/assets": assets, "/in/again": assets, "/out": memoryFS({ l: link("/in/assets/site") }) });
  const node = toNodeFs(fs, { cwd: "/" });
  const identityOf = ({ dev, ino }) => `${dev}:${ino}`;
  const paths = ["/", "in", "in/assets", "in/assets/site", "in/assets/site/a", "in/assets/site/b", "in/again/site"];
  expect(new Set(paths.map((path) => identityOf(node.statSync(path)))).size).toBe(paths.length);
  const ways = [
    node.lstatSync("in/assets/site/b/../a"),
    await node.promises.stat("out/l/a"),
    node.fstatSync(node.openSync("out/l/a")),
  ];
  expect(ways.map(identityOf)).toEqual(Array(3).fill(identityOf(node.statSync("in/assets/site/a"))));

  const script = `
    import "everyfs/mock";
    import { embeddedFS, memoryFS, mount, toTree } from "everyfs";
    import { withMockFs } from "everyfs/mock";
    const { copy, copySync } = (await import("fs-extra")).default;
    const out = memoryFS();
    const assets = embeddedFS({ version: 1, entries: [{ path: "site/b/c", size: 1, data: "Qw==" }] });
    await withMockFs(mount({ "/assets": assets, "/out": out }), async () => {
      await copy("assets/site", "out/one");
      copySync("assets/site", "out/two");
    });
    console.log(JSON.stringify(await toTree(out)));`;
  const printed = await succeeds(process.execPath, ["--input-type=module", "-e", script]);
  expect(JSON.parse(printed)).toEqual({ "one/b/c": "C", "two/b/c": "C" });
});
