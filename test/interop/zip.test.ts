import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { copyTree, memoryFS, readDir, readFile, toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { checkFS } from "everyfs/testing";
import { writeZip, zipFS } from "everyfs/zip";
import { expect, test } from "vitest";
import { bytes, codeOf, collector, failureOf, folder, link, succeeds } from "../support/index.js";

const PLAIN = {
  "a/b é.txt": "text ".repeat(100),
  "a/empty": {},
  zero: "",
  "日本/bin": new Uint8Array(randomBytes(3000)),
};
const RICH = { ...PLAIN, run: { ".": { contents: "#!", mode: 0o755, mtimeMs: 1_700_000_002_000 } }, l: link("a") };

async function zipOf(tree, options) {
  const sink = collector();
  await writeZip(memoryFS(tree), ".", sink, options);
  return sink.bytes();
}

/** An archive by Python's zipfile. `body` has `z` to write to. */
async function pythonZip(body, cwd = folder()) {
  await succeeds(
    "python3",
    ["-W", "ignore", "-c", `import zipfile, os\nwith zipfile.ZipFile("out.zip", "w") as z:\n ${body}`],
    { cwd },
  );
  return readFileSync(`${cwd}/out.zip`);
}

function replaced(archive, from, to) {
  return Buffer.from(archive.toString("latin1").replaceAll(from, to), "latin1");
}

test.each([true, false])("with compress %s, unzip accepts what we write, and we read it back", async (compress) => {
  const archive = await zipOf(RICH, { compress });
  const cwd = folder({ "a.zip": archive });
  expect(await succeeds("unzip", ["-t", "a.zip"], { cwd })).toContain("No errors detected");
  await succeeds("unzip", ["-q", "a.zip", "-d", "out"], { cwd, env: { ...process.env, LC_ALL: "C.UTF-8" } });
  await using file = await osFS(cwd).open("a.zip");
  for (const fs of [osFS(`${cwd}/out`), await zipFS(archive), await zipFS(new Blob([archive])), await zipFS(file)]) {
    expect(await toTree(fs)).toEqual(await toTree(memoryFS(RICH)));
    expect(await fs.stat("run")).toMatchObject({ mode: 0o755, mtimeMs: 1_700_000_002_000 });
    await checkFS(fs, { expected: ["a/empty"] });
  }
});

test.each([
  ["zip", "zip -qry ../a.zip ."],
  ["zip in the C locale", "LC_ALL=C zip -qry ../a.zip ."],
  ["zip with zip64", "zip -qry -fz ../a.zip ."],
  ["zip to a pipe", "zip -qr - . | cat > ../a.zip"],
  ["jar", "jar cfM ../a.zip ."],
  ["Python", "python3 -m zipfile -c ../a.zip *"],
])("it reads what %s writes, also among stray bytes", async (_, command) => {
  const tree = command.includes("-qry") ? RICH : PLAIN;
  const dir = folder({ in: tree });
  await succeeds("bash", ["-o", "pipefail", "-c", command], {
    cwd: `${dir}/in`,
    env: { ...process.env, LC_ALL: "C.UTF-8" },
  });
  const archive = readFileSync(`${dir}/a.zip`);
  for (const [before, after] of [
    ["", ""],
    ["#!/bin/sh\n", ""],
    ["", "\0".repeat(5000)],
    ["x", `PK\x05\x06${"junk".repeat(9)}`],
  ]) {
    expect(await toTree(await zipFS(Buffer.concat([bytes(before), archive, bytes(after)])))).toEqual(
      await toTree(memoryFS(tree)),
    );
  }
});

test("backslashes separate, directories are implied, and unmarked names are CP437", async () => {
  const archive = await pythonZip(
    'z.writestr("a\\\\b", "1"); z.writestr("/c/d", "2"); z.writestr("caf#", "3"); z.comment = b"note"',
  );
  expect(await toTree(await zipFS(replaced(archive, "caf#", "caf\x82")))).toEqual({
    "a/b": "1",
    "c/d": "2",
    café: "3",
  });
  expect(await toTree(await zipFS(await zipOf({})))).toEqual({});
});

test("more entries than the old format can count", async () => {
  const archive = await pythonZip('[z.writestr(str(n), "") for n in range(66000)]');
  expect(await readDir(await zipFS(archive))).toHaveLength(66_000);
  expect((await failureOf(zipFS(archive, { maxEntries: 1000 }))).message).toBe(
    "zipFS: 66000 entries pass the limit of 1000; raise maxEntries",
  );
});

test("what cannot be read says why", async () => {
  const cwd = folder({ f: "text" });
  await succeeds("zip", ["-qP", "dummy", "a.zip", "f"], { cwd });
  const encrypted = await zipFS(readFileSync(`${cwd}/a.zip`));
  expect(await readDir(encrypted)).toEqual([{ name: "f", type: "file" }]);
  expect((await failureOf(readFile(encrypted, "f"))).message).toBe("read f: the entry is encrypted");
  expect(
    (await failureOf(readFile(await zipFS(await pythonZip('z.writestr("f", "x", zipfile.ZIP_BZIP2)')), "f"))).message,
  ).toContain("method 12");
  const archive = await zipOf(PLAIN);
  expect(await codeOf(zipFS(archive, { maxBytes: 1000 }))).toBe("EFBIG");
  for (const bad of [bytes(""), bytes("no zip"), archive.subarray(0, -5), archive.subarray(100)])
    expect(await codeOf(zipFS(bad))).toBe("EBADMSG");
  expect(await codeOf(zipFS("a.zip"))).toBe("EINVAL");
});

test("no entry lands outside the target", async () => {
  const symlink = (name, target) =>
    `i = zipfile.ZipInfo("${name}"); i.external_attr = 0o120777 << 16; z.writestr(i, "${target}")`;
  for (const [body, code] of [
    ['z.writestr("../evil", "x")', "EINVAL"],
    ['z.writestr("a\\\\..\\\\..\\\\evil", "x")', "EINVAL"],
    [`${symlink("l", "..")}; z.writestr("l/evil", "x")`, "ENOTDIR"],
    [`${symlink("l", "../evil")}; z.writestr("l", "x")`, "EEXIST"],
  ]) {
    expect(await codeOf(zipFS(await pythonZip(body)))).toBe(code);
  }
  const dir = folder();
  for (const body of [symlink("l", ".."), 'z.writestr("l/evil", "x")'])
    await copyTree(await zipFS(await pythonZip(body)), ".", osFS(), `${dir}/out`);
  expect([existsSync(`${dir}/evil`), await toTree(osFS(dir))]).toEqual([false, { "out/l/evil": "x" }]);
});
