import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";

/** On Windows `npm` is a batch file, which only a shell can start, so this starts its script where that is known. */
export async function npm(args, options) {
  const script = process.env.npm_execpath;
  const [command, ...first] = script?.endsWith("npm-cli.js") ? [process.execPath, script] : ["npm"];
  const { stdout } = await promisify(execFile)(command, [...first, ...args], options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Makes a project at `cwd`, and installs `spec` there. */
export async function install(cwd, spec) {
  mkdirSync(cwd);
  writeFileSync(`${cwd}/package.json`, '{ "type": "module" }');
  await npm(["install", "--prefer-offline", "--no-audit", "--no-fund", spec], { cwd });
  return cwd;
}
