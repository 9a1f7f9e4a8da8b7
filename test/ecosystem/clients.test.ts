import { copyTree, memoryFS, readText, writeFile } from "everyfs";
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
