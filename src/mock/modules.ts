import type * as NodeFs from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { builtinFs, onRealDisk } from "../../adapters/os/real-disk.js";
import { unobserved } from "../runtime/unobserved.js";
import { findModule, formatOf, isFile } from "./find-module.js";
import { hostModule, isSandboxed } from "./host.js";
import type { Fake, Switchboard } from "./switchboard.js";

// `module.registerHooks` came with Node 22.15, after the types that we compile against.
type Hook<Context, Result> = (id: string, context: Context, next: (id: string, context: Context) => Result) => Result;
interface Hooks {
  resolve: Hook<{ conditions: Iterable<string>; parentURL?: string }, { url: string; shortCircuit?: boolean }>;
  load: Hook<object, { format: string; source: string; shortCircuit?: boolean }>;
}
const { registerHooks } = (isSandboxed ? {} : (hostModule ?? {})) as {
  registerHooks?(hooks: Partial<Hooks>): { deregister(): void };
};

/** What each mock has in one place of `require.cache`. The real module is under `undefined`. */
type ModuleByMock = Map<Fake | undefined, NodeJS.Module | undefined>;

/** Gives `fake` its own entry in `require.cache`, since tests use one path with different contents. Returns the undo. */
function cacheApart(board: Switchboard, fake: Fake, path: string): () => void {
  const { cache } = createRequire(process.execPath);
  const modulesNow = (): ModuleByMock | undefined =>
    (Object.getOwnPropertyDescriptor(cache, path)?.get as { modules?: ModuleByMock } | undefined)?.modules;
  const modules: ModuleByMock = modulesNow() ?? new Map([[undefined, cache[path]]]);
  const key = (): Fake | undefined => (modules.has(board.current()) ? board.current() : undefined);
  modules.set(fake, modules.get(fake));
  Object.defineProperty(cache, path, {
    get: Object.assign(() => modules.get(key()), { modules }),
    set: (module) => modules.set(key(), module),
    configurable: true,
    enumerable: false,
  });
  return () => {
    modules.delete(fake);
    if (modules.size > 1 || modulesNow() !== modules) return;
    delete cache[path];
    if (modules.get(undefined)) cache[path] = modules.get(undefined);
  };
}

/** An ES module that stands for a CommonJS one. To import that itself, Node would look for it on the real disk. */
function importable(path: string): string {
  const names = Object.keys(Object(createRequire(path)(path))).filter((name) => name !== "default");
  const quoted = JSON.stringify(path);
  return [
    'import { createRequire } from "node:module";',
    `const all = createRequire(${quoted})(${quoted}); export default all;`,
    ...names
      .map((name) => JSON.stringify(name))
      .map((name, at) => `const _${at} = all[${name}]; export { _${at} as ${name} };`),
  ].join("\n");
}

/** Lets `require` and `import` find the modules in a mock, where Node has the hooks for it. Returns how to stop. */
export function serveModules(board: Switchboard, fake: Fake): () => void {
  if (!registerHooks) return () => {};
  const fs = fake.module as typeof NodeFs;
  /** Node never forgets an ES module, so each mock's have URLs of their own. */
  const tag = Math.random().toString(36).slice(2);
  /** `require` drops a URL's query, so for it the tag is put on the name. */
  const alias = `.everyfs-${tag}`;
  const served = new Map<string, () => void>();
  let loading: { deregister(): void } | undefined;

  /** A file that is the same in the fake, as under an overlay, stays the real module. */
  const differs = (path: string): boolean =>
    unobserved(() => isFile(fs, path) && !fs.readFileSync(path).equals(onRealDisk(() => builtinFs.readFileSync(path))));

  const resolve: Hooks["resolve"] = (specifier, context, next) => {
    if (board.current() !== fake || isBuiltin(specifier)) return next(specifier, context);
    if (specifier.endsWith(alias)) return { url: pathToFileURL(specifier).href, shortCircuit: true };
    const conditions = [...context.conditions];
    const isImport = !conditions.includes("require");
    const parent = context.parentURL?.startsWith("file:") ? context.parentURL : `${pathToFileURL(fake.cwd)}/`;
    // `import` takes a URL, which may have escapes and a query.
    const wanted = isImport && /^(?:\.{0,2}\/|file:)/.test(specifier) ? new URL(specifier, parent) : undefined;
    let path: string | undefined;
    try {
      const real = next(specifier, context);
      path = real.url.startsWith("file:") ? fileURLToPath(real.url) : undefined;
      if (!path || !differs(path)) return real;
    } catch (error) {
      const directory = dirname(fileURLToPath(new URL("x", parent)));
      path = unobserved(() => findModule(fs, wanted?.href ?? specifier, directory, conditions));
      if (!path) throw error;
    }
    const found = path;
    path = unobserved(() => fs.realpathSync(found));
    served.set(path, cacheApart(board, fake, path));
    const url = pathToFileURL(path);
    url.search = wanted?.search ?? "";
    if (isImport) url.searchParams.set("everyfs", tag);
    // Only now: on some Nodes any load hook changes how real CommonJS modules are imported.
    loading ??= registerHooks({ load });
    return { url: url.href, shortCircuit: true };
  };

  const load: Hooks["load"] = (url, context, next) => {
    const named = board.current() === fake && url.startsWith("file:") ? fileURLToPath(url) : "";
    const path = named.replace(alias, "");
    if (!served.has(path)) return next(url, context);
    const source = fs.readFileSync(path, "utf8");
    const format = unobserved(() => formatOf(fs, path, source));
    const isImport = new URL(url).searchParams.has("everyfs");
    if (isImport && format.startsWith("commonjs"))
      return { format: "module", source: importable(path), shortCircuit: true };
    if (!isImport && named === path && format.startsWith("module"))
      return {
        format: "commonjs",
        source: `module.exports = require(${JSON.stringify(path + alias)});`,
        shortCircuit: true,
      };
    return { format, source, shortCircuit: true };
  };

  const resolving = registerHooks({ resolve });
  return () => {
    resolving.deregister();
    loading?.deregister();
    for (const undo of served.values()) undo();
  };
}
