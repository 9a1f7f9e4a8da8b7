// Our archives through other programs, and theirs through us.
import { closeSync, ftruncateSync, openSync, readFileSync, truncateSync, writeSync } from "node:fs";
import { copyTree, memoryFS, readFile, readText, sameFile, toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { tarFS, writeTar } from "everyfs/tar";
import { writeZip, zipFS } from "everyfs/zip";
import { expect, test } from "vitest";
import { noise, PLAIN, prose, RICH, raw, tarOf, zipOf } from "../adapters/archive/samples.js";
import { failureOf, folder, link, succeeds } from "../support/index.js";

const LARGE = { "large.txt": prose(2_000_000) };
const LONG = `${"d".repeat(120)}/${"f".repeat(200)}`;
const WITH_LONG_NAMES = { ...RICH, [LONG]: "deep", far: link(LONG), hard: { ".": { link: LONG } } };

/** No command of a pipe can fail unnoticed. */
const shell = (cwd, command) =>
  succeeds("bash", ["-e", "-o", "pipefail", "-c", command], { cwd, env: { ...process.env, LC_ALL: "C.UTF-8" } });

const python = (code) => `python3 -W ignore -c 'import sys, tarfile, zipfile\n${code}'`;
const treeOf = (tree) => toTree(memoryFS(tree));

/** What `command` writes to `../a` in a folder that holds `tree`. */
async function madeBy(command, tree = {}) {
  const dir = folder();
  await copyTree(memoryFS(tree), ".", osFS(dir), "in");
  await shell(`${dir}/in`, command);
  return readFileSync(`${dir}/a`);
}

/** The folder in which `command` has extracted `../a`. */
async function extractedBy(command, archive) {
  const dir = folder({ a: archive, out: {} });
  await shell(`${dir}/out`, command);
  return osFS(`${dir}/out`);
}

async function expectWhole(fs, tree) {
  expect(await toTree(fs)).toEqual(await treeOf(tree));
  if (tree.run) expect(await fs.stat("run")).toMatchObject({ mode: 0o755, mtimeMs: 1_700_000_002_000 });
  if (tree.hard) expect(sameFile(await fs.stat("hard"), await fs.stat(LONG))).toBe(true);
}

test.each([
  ["unzip -q ../a", RICH],
  ["7z x ../a", RICH],
  ["bsdtar -xf ../a", RICH],
  ["bsdtar -xf - < <(cat ../a)", PLAIN],
  ["jar x < ../a", PLAIN],
  ["python3 -m zipfile -e ../a .", PLAIN],
])("%s extracts our zips", async (command, tree) => {
  for (const compress of [true, false])
    await expectWhole(await extractedBy(command, await zipOf({ ...tree, ...LARGE }, { compress })), {
      ...tree,
      ...LARGE,
    });
});

test.each([
  ["zip -qry ../a.zip . && mv ../a.zip ../a", RICH],
  ["LC_ALL=C zip -qry ../a.zip . && mv ../a.zip ../a", RICH],
  ["zip -qry -fz ../a.zip . && mv ../a.zip ../a", RICH],
  ["zip -qr - . | cat > ../a", PLAIN],
  ["7z a -tzip ../a.zip . && mv ../a.zip ../a", PLAIN],
  ["bsdtar --format zip -cf ../a .", RICH],
  ["jar cfM ../a.jar . && mv ../a.jar ../a", PLAIN],
  ["python3 -m zipfile -c ../a *", PLAIN],
])("we read the zip of %s, also among stray bytes", async (command, tree) => {
  const archive = await madeBy(command, { ...tree, ...LARGE });
  for (const source of [archive, Buffer.concat([raw("#!/bin/sh\n"), archive, Buffer.alloc(5000)])])
    await expectWhole(await zipFS(source), { ...tree, ...LARGE });
});

test("we read the Deflate64 of 7z", async () => {
  const far = Buffer.concat(Array(40).fill(noise(50_000)));
  const tree = { ...LARGE, far, noise: Buffer.concat([noise(1_500_000), far]), small: "abc ".repeat(50) };
  const archive = await madeBy("7z a -tzip -mm=Deflate64 ../a.zip . && mv ../a.zip ../a", tree);
  // Plain deflate cannot reach 50,000 bytes back.
  expect(archive.length).toBeLessThan(2_500_000);
  const fs = await zipFS(archive);
  for (const [path, data] of Object.entries(tree)) expect(raw(data).equals(await readFile(fs, path))).toBe(true);
});

test("we read what Python appends, and say what else we cannot", async () => {
  const write = (mode, args) => python(`with zipfile.ZipFile("../a", "${mode}") as z: z.writestr(${args})`);
  const commands = [write("w", '"f", "old"'), write("a", '"f", "new"'), write("a", '"bz", "x", zipfile.ZIP_BZIP2')];
  const fs = await zipFS(await madeBy(commands.join("\n")));
  expect(await readText(fs, "f")).toBe("new");
  expect((await failureOf(readFile(fs, "bz"))).message).toContain("bzip2");
  const locked = await zipFS(await madeBy("zip -qP dummy ../a.zip f && mv ../a.zip ../a", { f: "text" }));
  expect((await failureOf(readFile(locked, "f"))).message).toBe("read f: the entry is encrypted");
});

test("more entries than the old format can count go both ways", async () => {
  const theirs = await madeBy(
    python('with zipfile.ZipFile("../a", "w") as z: [z.writestr(str(n), "") for n in range(66000)]'),
  );
  const cwd = folder({ a: await zipOf(await zipFS(theirs)) });
  expect(await shell(cwd, "unzip -tq a >&2; unzip -Z1 a | wc -l; jar t < a | wc -l; jar tf a | wc -l")).toBe(
    "66000\n".repeat(3),
  );
}, 180_000);

test.each([
  ["7z x ../a", zipOf, [1960, 2050, 2200]],
  ["unzip -q ../a", zipOf, [1975, 2050]],
  ["tar -xf ../a", tarOf, [1960, 2050, 2300]],
])("%s restores times outside 1980 to 2038", async (command, archiveOf, years) => {
  const times = years.map((year) => Date.UTC(year, 5, 1, 0, 0, 2));
  const tree = Object.fromEntries(times.map((mtimeMs, at) => [at, { ".": { contents: "", mtimeMs } }]));
  const fs = await extractedBy(command, await archiveOf(tree));
  expect(times.map((_, at) => fs.sync.stat(`${at}`).mtimeMs)).toEqual(times);
});

test.each(["tar -xf ../a", "bsdtar -xf ../a", "python3 -W ignore -m tarfile -e ../a ."])(
  "%s extracts our tars",
  async (command) => {
    const tree = { ...WITH_LONG_NAMES, ...LARGE };
    for (const gzip of [false, true]) await expectWhole(await extractedBy(command, await tarOf(tree, { gzip })), tree);
  },
);

test.each([
  ["tar --format=gnu -cf ../a .", WITH_LONG_NAMES],
  ["tar --format=posix --xattrs -czf ../a .", WITH_LONG_NAMES],
  ["tar --format=gnu --listed-incremental=../state --label=name -cf ../a .", WITH_LONG_NAMES],
  ["tar --format=ustar -cf ../a .", { ...RICH, [`${"d".repeat(90)}/${"f".repeat(90)}`]: "deep" }],
  ["tar --format=v7 -cf ../a .", RICH],
  ["mv zero kept; echo old > zero; tar -cf ../a zero; mv kept zero; tar -rf ../a .", RICH],
  ["tar -cf - . | split -b 3000 --filter=gzip > ../a", RICH],
  ["bsdtar -czf - . | cat > ../a", WITH_LONG_NAMES],
  ["python3 -m tarfile -c ../a *", WITH_LONG_NAMES],
  ["7z a -ttar ../a.tar . && mv ../a.tar ../a", PLAIN],
])("we read the tar of %s", async (command, tree) => {
  await expectWhole(await tarFS(await madeBy(command, tree)), tree);
});

test.each([
  "tar --format=gnu -S",
  ...["0.0", "0.1", "1.0"].map((version) => `tar --format=posix --sparse-version=${version}`),
  "bsdtar",
])("we read the sparse files of %s", async (command) => {
  const cwd = folder({ next: "text" });
  const fd = openSync(`${cwd}/holes`, "w");
  for (let at = 1; at < 60; at++) writeSync(fd, `piece ${at}`, at * 100_000);
  ftruncateSync(fd, 7_000_000);
  closeSync(fd);
  await shell(cwd, `${command} -cf a holes next`);
  const archive = readFileSync(`${cwd}/a`);
  expect(archive.length).toBeLessThan(1_000_000);
  const fs = await tarFS(archive);
  expect([readFileSync(`${cwd}/holes`).equals(await readFile(fs, "holes")), await readText(fs, "next")]).toEqual([
    true,
    "text",
  ]);
});

test.each([
  ["zip", zipFS],
  ["tar", tarFS],
  ["tgz", tarFS],
])("we read the %s of git archive", async (format, open) => {
  const tree = { "a/b é.txt": "text", [LONG]: "deep", far: link(LONG) };
  const commit = "git init -q; git add -A; git -c user.name=Test -c user.email=test@example.com commit -qm all";
  await expectWhole(await open(await madeBy(`${commit}; git archive --format=${format} HEAD > ../a`, tree)), tree);
});

test("we read what npm packs, and npm installs what we write", async () => {
  const tree = { "package.json": '{ "name": "sample", "version": "1.0.0" }', "lib/é.js": "", [LONG]: "deep" };
  const fs = await tarFS(await madeBy("npm pack --silent; mv sample-1.0.0.tgz ../a", tree));
  expect(await toTree(fs, "package")).toEqual(tree);
  const cwd = folder({ "package.json": "{}", "sample.tgz": await tarOf(fs, { gzip: true }) });
  await shell(cwd, "npm install --offline --no-audit --no-fund ./sample.tgz");
  expect(await toTree(osFS(cwd), "node_modules/sample")).toEqual(tree);
});

test.each([
  ["zip", writeZip, zipFS, 2 ** 32 + 5, ["unzip -p a z", "7z x -so a z", "bsdtar -xOf a z"]],
  ["tar", writeTar, tarFS, 2 ** 33 + 5, ["tar -xOf a z", "bsdtar -xOf a z"]],
])("a %s can hold more than its old size field", { timeout: 600_000 }, async (_, write, open, size, commands) => {
  const cwd = folder({ "in/huge": "", "in/z": "last" });
  truncateSync(`${cwd}/in/huge`, size);
  await using file = await osFS(cwd).openFile("a", "w+");
  // The zeros are left as holes, so that this needs no room.
  const zeros = Buffer.alloc(1 << 20);
  const sparse = {
    write: (bytes) =>
      zeros.subarray(0, bytes.length).equals(bytes) ? file.seek(bytes.length, "current") : file.write(bytes),
  };
  await write(osFS(cwd), "in", sparse, { compress: false });
  await file.truncate(await file.seek(0, "current"));
  for (const command of commands) expect(await shell(cwd, command)).toBe("last");
  expect(await shell(cwd, "bsdtar -tvf a huge")).toContain(` ${size} `);
  const fs = await open(file, { maxBytes: Infinity });
  expect([(await fs.stat("huge")).size, await readText(fs, "z")]).toEqual([size, "last"]);
});
