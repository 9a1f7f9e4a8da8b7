import { cpSync, existsSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { afterAll, inject } from "vitest";
import { ROOT, succeeds } from "../support/index.js";

export const top = realpathSync(mkdtempSync(`${tmpdir()}/everyfs-package-`));
afterAll(() => rmSync(top, { recursive: true, force: true }));

/** What a clone of the working tree would hold. Building there leaves this checkout's dist alone. */
export async function cleanCopy(name) {
  const dir = `${top}/${name}`;
  const files = await succeeds("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0")) if (file && existsSync(ROOT + file)) cpSync(ROOT + file, `${dir}/${file}`);
  return dir;
}

/** A project of its own outside the checkout, with the packed package installed. */
export function project(name) {
  cpSync(inject("installed"), `${top}/${name}`, { recursive: true, verbatimSymlinks: true });
  return `${top}/${name}`;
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
