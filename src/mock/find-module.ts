// Node resolves modules on the real disk alone, so its rules are followed here for those in the fake.
import type * as NodeFs from "node:fs";
import { dirname, extname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { compileFunction } from "node:vm";
import { resolve as resolveExports } from "resolve.exports";

type Fake = Pick<typeof NodeFs, "statSync" | "readFileSync">;

interface Manifest {
  name: string;
  main?: string;
  type?: string;
  exports?: unknown;
}

export function isFile(fs: Fake, path: string): boolean {
  try {
    return fs.statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    return false;
  }
}

function manifestIn(fs: Fake, directory: string): Manifest | undefined {
  const path = join(directory, "package.json");
  return isFile(fs, path) ? JSON.parse(fs.readFileSync(path, "utf8").replace(/^\ufeff/, "")) : undefined;
}

function* upFrom(path: string): Iterable<string> {
  for (let directory = path, below = ""; directory !== below; [below, directory] = [directory, dirname(directory)])
    yield directory;
}

/** With the extensions and index files that `require` tries. */
function guessed(fs: Fake, path: string): string | undefined {
  const asFile = (base: string): string | undefined =>
    ["", ".js", ".json"].map((end) => base + end).find((each) => isFile(fs, each));
  const main = (): string => join(path, manifestIn(fs, path)?.main ?? "index");
  return asFile(path) ?? asFile(main()) ?? asFile(join(main(), "index")) ?? asFile(join(path, "index"));
}

/** The file that `specifier` names for a module in `directory`. `conditions` are the loader's. */
export function findModule(fs: Fake, specifier: string, directory: string, conditions: string[]): string | undefined {
  const exact = (path: string): string | undefined => (isFile(fs, path) ? path : undefined);
  const asGiven = conditions.includes("require") ? (path: string) => guessed(fs, path) : exact;
  const mapped = (home: string, manifest: Manifest, entry: string): string | undefined =>
    exact(join(home, resolveExports(manifest, entry, { conditions, unsafe: true })?.[0] ?? ""));

  if (specifier.startsWith("file:")) return exact(fileURLToPath(specifier));
  if (isAbsolute(specifier) || /^\.\.?(?:[\\/]|$)/.test(specifier)) return asGiven(resolve(directory, specifier));
  const [, name = "", rest = ""] = /^((?:@[^/]+\/)?[^/]+)(.*)/.exec(specifier) ?? [];
  for (const above of upFrom(directory)) {
    const home = specifier[0] === "#" ? above : join(above, "node_modules", name);
    const manifest = manifestIn(fs, home);
    if (manifest && specifier[0] === "#") return mapped(home, manifest, specifier);
    if (manifest?.exports) return mapped(home, manifest, `.${rest}`);
    const found = specifier[0] === "#" ? undefined : rest ? asGiven(home + rest) : guessed(fs, home);
    if (found) return found;
  }
  return undefined;
}

function compilesAsScript(source: string): boolean {
  try {
    compileFunction(source.replace(/^#!.*/, ""));
    return true;
  } catch {
    return false;
  }
}

/** A module's format as Node names it: by extension, else by the nearest package.json, else by its syntax. */
export function formatOf(fs: Fake, path: string, source: string): string {
  const extension = extname(path);
  if (extension === ".json") return "json";
  const isTyped = /^\.[cm]?ts$/.test(extension);
  const byPackage = (): string | undefined => {
    const home = [...upFrom(dirname(path))].find((directory) => isFile(fs, join(directory, "package.json")));
    return home && manifestIn(fs, home)?.type;
  };
  const bySyntax = (): string =>
    (isTyped ? !/^\s*(?:import|export)\b/m.test(source) : compilesAsScript(source)) ? "commonjs" : "module";
  const kind = /^\.m[jt]s$/.test(extension)
    ? "module"
    : /^\.c[jt]s$/.test(extension)
      ? "commonjs"
      : (byPackage() ?? bySyntax());
  return isTyped ? `${kind}-typescript` : kind;
}
