import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { afterAll } from "vitest";
import { ROOT, succeeds } from "../support/index.js";

export const top = realpathSync(mkdtempSync(`${tmpdir()}/everyfs-package-`));
afterAll(() => rmSync(top, { recursive: true, force: true }));

/** On Windows `npm` is a batch file, which only a shell can start, so this starts its script where that is known. */
export function npm(args, options) {
  const script = process.env.npm_execpath;
  return script?.endsWith("npm-cli.js")
    ? succeeds(process.execPath, [script, ...args], options)
    : succeeds("npm", args, options);
}

/** What a clone of the working tree would hold. Building there leaves this checkout's dist alone. */
export async function cleanCopy(name) {
  const dir = `${top}/${name}`;
  const files = await succeeds("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0")) if (file && existsSync(ROOT + file)) cpSync(ROOT + file, `${dir}/${file}`);
  return dir;
}

/** Packs what `npm test` has built. Only the install from git builds afresh, which saves most of a minute. */
export async function pack() {
  const cwd = `${top}/packed`;
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
  for (const name of [...manifest.files, "README.md", "LICENSE"])
    cpSync(ROOT + name, `${cwd}/${name}`, { recursive: true });
  writeFileSync(`${cwd}/package.json`, JSON.stringify(manifest));
  return `${cwd}/${(await npm(["pack", "--silent"], { cwd })).trim()}`;
}

/** A new project outside the checkout, with `spec` installed. */
export async function projectWith(name, spec) {
  const cwd = `${top}/${name}`;
  mkdirSync(cwd);
  writeFileSync(`${cwd}/package.json`, '{ "type": "module" }');
  await npm(["install", "--prefer-offline", "--no-audit", "--no-fund", spec], { cwd });
  return cwd;
}

/** Gives a project some of our development dependencies. */
export function lend(cwd, ...packages) {
  for (const name of packages) symlinkSync(`${ROOT}node_modules/${name}`, `${cwd}/node_modules/${name}`, "junction");
}

export function typeCheck(cwd, files, compiler = "typescript", options = {}) {
  const compilerOptions = { strict: true, target: "es2022", module: "nodenext", types: ["node"], ...options };
  writeFileSync(`${cwd}/tsconfig.json`, JSON.stringify({ compilerOptions, files }));
  return succeeds(process.execPath, [`${ROOT}node_modules/${compiler}/bin/tsc`, "-p", "."], { cwd });
}
