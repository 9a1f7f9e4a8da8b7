import { once } from "node:events";
import fs from "node:fs";
import { devNull } from "node:os";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { toTree, writeFile } from "everyfs";
import { mockFs, protectDisk, restoreFs, withMockFs } from "everyfs/mock";
import mock from "everyfs/mock-fs";
import { osFS, tempFS } from "everyfs/os";
import { expect, onTestFinished, test, vi } from "vitest";
import { CHANGING } from "../../src/mock/targets.js";
import { codeOf, failureOf, folder, link, tick } from "../support/index.js";

const { O_CREAT, O_NOFOLLOW, O_RDONLY, O_TRUNC } = fs.constants;

/** A project that lies in the temporary folder, as in many CI systems, and is the working directory. */
function protectedProject(options, more = {}) {
  const files = { "tmp/ci/project": { "dist/app.js": "real", empty: {} }, "tmp/free/f": "1", "home/f": "2", ...more };
  const top = folder(files);
  const here = process.cwd();
  process.chdir(`${top}/tmp/ci/project`);
  vi.stubEnv("TMPDIR", `${top}/tmp`);
  const protection = protectDisk(options);
  onTestFinished(() => [protection.restore(), process.chdir(here)]);
  return { top, free: `${top}/tmp/free`, protection, state: () => toTree(osFS(top), ".", { metadata: true }) };
}

const callsOn = (file, dir, free) => [
  ...["writeFile", "appendFile"].map((name) => [name, file, "x"]),
  ...["chown", "lchown"].map((name) => [name, file, process.getuid(), process.getgid()]),
  ...["utimes", "lutimes"].map((name) => [name, file, 1, 1]),
  ...["r+", "a", O_RDONLY | O_TRUNC, O_RDONLY | O_CREAT].map((flags) => ["open", file, flags]),
  ["readFile", file, { flag: "w+" }],
  ["truncate", file],
  ["chmod", file, 0o600],
  ["copyFile", `${free}/f`, file],
  ["cp", free, `${dir}/copy`, { recursive: true }],
  ["mkdir", `${dir}/a/b`, { recursive: true }],
  ["rmdir", `${dir}/a/b`],
  ["mkdtemp", `${dir}/`],
  ["symlink", "anywhere", `${dir}/link`],
  ["link", file, `${free}/way-in`],
  ["link", `${free}/f`, `${dir}/hard`],
  ["rename", file, `${free}/taken`],
  ["rename", `${free}/taken`, file],
  ["unlink", file],
  ["rm", dir, { recursive: true, force: true }],
];
const FORMS = {
  sync: async (name, ...args) => fs[`${name}Sync`](...args),
  callback: (name, ...args) => promisify(fs[name])(...args),
  promise: (name, ...args) => fs.promises[name](...args),
};

test.each(Object.entries(FORMS))(
  "each change fails in the %s form, and names the path and the cure",
  async (_, call) => {
    const { top, free, state } = protectedProject();
    const before = await state();
    for (const args of [...callsOn("dist/app.js", "dist", free), ...callsOn(`${top}/home/f`, `${top}/home`, free)]) {
      const { code, message } = await failureOf(call(...args));
      expect([code, message], args.join()).toEqual(["EROFS", expect.stringMatching(/(dist|home).*No mock.*allow/)]);
    }
    expect(await state()).toEqual(before);
  },
);

test.each(Object.entries(FORMS))("in the temporary folder and in allow, each works in the %s form", async (_, call) => {
  const { top, free } = protectedProject({ allow: ["out/reports"] }, { "tmp/other/f": "" });
  fs.mkdirSync("out/reports", { recursive: true });
  for (const dir of [`${top}/tmp/other`, "out/reports"]) {
    for (const args of callsOn(`${dir}/f`, dir, free)) {
      const result = await call(...args);
      await (typeof result === "number" ? fs.closeSync(result) : result?.close?.());
    }
    fs.unlinkSync(`${free}/way-in`);
    expect(fs.existsSync(dir)).toBe(false);
  }
  expect(await codeOf(call("mkdir", "out/reports-2"))).toBe("EROFS");
});

test("it goes by where a path really leads", async () => {
  const links = {
    "tmp/free/in": link("../ci/project/dist"),
    "tmp/free/dangling": link("in/new"),
    "tmp/source/in/app.js": "copy",
    "tmp/free/loop": link("loop"),
    "tmp/ci/project/out": link("../../free"),
  };
  const { top, free, state } = protectedProject({}, links);
  const before = await state();
  vi.spyOn(process, "cwd").mockReturnValue(free);
  for (const change of [
    () => fs.writeFileSync("relative", ""),
    () => fs.writeFileSync(`${free}/in/app.js`, ""),
    () => fs.writeFileSync(Buffer.from(`${free}/dangling`), ""),
    () => fs.writeFileSync(pathToFileURL(`${top}/home/f`), ""),
    () => fs.mkdirSync(`${free}/in/../beside`),
    () => fs.mkdirSync(`${free}/missing/../in/new`, { recursive: true }),
    () => fs.rmSync(`${free}/in/`, { recursive: true }),
    () => fs.cpSync(`${top}/tmp/source`, free, { recursive: true }),
    () => fs.mkdtempSync(`${top}/tmp`),
    () => fs.unlinkSync("out"),
    () => fs.rmSync(`${top}/tmp/ci`, { recursive: true }),
    () => fs.renameSync(`${top}/tmp/ci`, `${free}/ci`),
  ])
    expect(await codeOf(change), String(change)).toBe("EROFS");
  expect([await codeOf(() => fs.writeFileSync(`${free}/loop`, "")), await state()]).toEqual(["ELOOP", before]);
  fs.writeFileSync("out/f", "through");
  fs.rmSync(`${free}/in`, { recursive: true });
  fs.cpSync(free, `${top}/tmp`, { recursive: true, filter: (path) => !/loop|dangling/.test(path) });
  expect([fs.readFileSync(`${top}/tmp/f`, "utf8"), fs.readdirSync("dist")]).toEqual(["through", ["app.js"]]);
});

test("reads, directories that exist, the null device and bad arguments are left to Node", async () => {
  protectedProject({}, { "tmp/ci/project/log": link(devNull) });
  for (const flags of [undefined, "rs", O_RDONLY | O_NOFOLLOW]) fs.closeSync(fs.openSync("dist/app.js", flags));
  fs.closeSync(await promisify(fs.open)("dist/app.js"));
  fs.mkdirSync("dist", { recursive: true });
  for (const path of [devNull, "log"]) fs.writeFileSync(path, "x");
  const failing = [
    () => fs.mkdirSync("/"),
    () => fs.rmSync({}),
    () => fs.openSync("f", "no"),
    () => fs.rmSync(devNull, 5),
  ];
  const codes = await Promise.all(failing.map(codeOf));
  expect(codes).toEqual(["EEXIST", "ERR_INVALID_ARG_TYPE", "ERR_INVALID_ARG_VALUE", "EROFS"]);
});

test("a stream fails by its error event", async () => {
  protectedProject();
  for (const open of [
    fs.createWriteStream,
    (path) => new fs.WriteStream(path),
    (path) => fs.createReadStream(path, { flags: "w+" }),
  ])
    expect((await once(open("dist/app.js"), "error"))[0].code).toBe("EROFS");
  expect(fs.readFileSync("dist/app.js", "utf8")).toBe("real");
});

test("work that outlives restoreFs is stopped, while mocks, osFS, tempFS and bypass go on", async () => {
  const { protection } = protectedProject();
  const disk = mockFs({ "dist/app.js": "fake" });
  fs.writeFileSync("dist/more.js", "");
  const late = tick().then(() => fs.promises.rm("dist", { recursive: true }));
  restoreFs();
  const scoped = withMockFs({}, () => tick().then(() => fs.mkdirSync("dist")));
  expect([await codeOf(late), await scoped, await disk.changes()]).toMatchObject(["EROFS", undefined, { length: 1 }]);

  await writeFile(osFS("."), "dist/b", "");
  await mock.bypass(() => fs.promises.writeFile("dist/c", ""));
  using temp = tempFS();
  const here = process.cwd();
  process.chdir(temp.root);
  fs.writeFileSync("d", "");
  process.chdir(here);
  expect(await codeOf(() => fs.writeFileSync("dist/d", ""))).toBe("EROFS");
  protection[Symbol.dispose]();
  fs.writeFileSync("dist/d", "");
  expect(fs.readdirSync("dist")).toEqual(["app.js", "b", "c", "d"]);
});

test("the latest allow counts, and the first working directory stays protected", async () => {
  const { top, free } = protectedProject();
  const here = process.cwd();
  process.chdir(free);
  {
    using _ = protectDisk({ allow: [pathToFileURL(`${top}/home`)] });
    fs.writeFileSync(`${top}/home/f`, "");
    for (const path of [`${here}/f`, "f"]) expect(await codeOf(() => fs.writeFileSync(path, ""))).toBe("EROFS");
  }
  fs.writeFileSync("f", "");
  expect(await codeOf(() => fs.writeFileSync(`${top}/home/f`, ""))).toBe("EROFS");
});

test("a temporary folder inside the project stays open", async () => {
  const { protection } = protectedProject();
  protection.restore();
  vi.stubEnv("TMPDIR", "empty");
  using _ = protectDisk();
  fs.writeFileSync("empty/f", "");
  expect(await codeOf(() => fs.writeFileSync("f", ""))).toBe("EROFS");
});

test("each function of the running Node is known to change the disk, to read it, or to take a descriptor", () => {
  const harmless =
    /^(access|exists|glob|l?stat|statfs|opendir|openAsBlob|read(dir|link)|realpath|(un)?watch(File)?|f[a-z]+|close|readv?|writev?)$/;
  const names = [...Object.entries(fs), ...Object.entries(fs.promises)]
    .filter(([name, value]) => /^[a-z]/.test(name) && typeof value === "function")
    .map(([name]) => name.replace(/Sync$/, ""));
  expect(names.filter((name) => !CHANGING[name] && !harmless.test(name))).toEqual([]);
});

test.each([
  [["dist"], "expected { allow: [paths] }, got Array"],
  [{ allow: "dist" }, "must be an array"],
  [{ allow: ["dist/**"] }, 'not "dist/**"'],
  [{ allow: [""] }, 'not ""'],
  [{ allow: [/dist/] }, "options.allow"],
  [{ except: [] }, 'unknown option "except"'],
])("bad options are refused (%#)", async (options, message) => {
  expect((await failureOf(() => protectDisk(options))).message).toContain(message);
});
