// A copy in a module's own variable can be neither reached nor seen at run time, so the source is searched for one.
import { parse } from "node:path";
import { builtinFs, onRealDisk } from "../../adapters/os/real-disk.js";
import { isToolFile, packages } from "./callers.js";
import { slashed } from "./frames.js";
import { hostModule, isSandboxed } from "./host.js";

const WRITER =
  "(?:(?:write|append|copy)File|cp|mkdir|mkdtemp|rm|rmdir|unlink|rename|(?:sym)?link|truncate|open|l?ch(?:mod|own)|l?utimes)(?:Sync)?\\b";
const SPECIFIER = `["'](?:(?:node:)?fs(?:/promises)?|graceful-fs|fs-extra)["']`;
const REQUIRED = `require\\(${SPECIFIER}\\)`;

/** The writing function that `part` of `source` copies at its top level, if it does. */
function copiedIn(source: string, part: string, copiesNamespaces: boolean): string | undefined {
  const bindings = new RegExp(`(?<![\\w$])([\\w$]+)(?:\\s*}?\\s*=\\s*${REQUIRED}|\\s*}?\\s+from\\s+${SPECIFIER})`, "g");
  const names = Array.from(source.matchAll(bindings), ([, name = ""]) => name.replaceAll("$", "\\$"));
  const fs = `(?<![\\w$]|[^.]\\.)(?:${[REQUIRED, ...names].join("|")})(?:\\.promises)?`;
  const patterns = [
    // const { writeFile } = fs
    `^(?:export )?(?:const|let|var)\\s*\\{[^=;]*?\\b(${WRITER})[^=;]*\\}\\s*=\\s*${fs}(?![\\w$.(])`,
    // const write = promisify(fs.writeFile)
    `^(?:const|let|var|export)\\b(?:(?!=>|function)[^\\n]){0,200}?${fs}\\.(${WRITER})(?=\\s*[,;)}]|\\.bind\\b|\\s*$)`,
    // module.exports = fs.writeFile, or a property that is promisify(fs.writeFile)
    `^(?:module\\.exports = |(?:(?:module\\.)?exports[.\\w]* =| *\\w+:) [\\w.]*promisify\\()${fs}\\.(${WRITER})(?!\\)?\\()`,
  ];
  const wholeCopies = [
    // const io = { ...fs }
    `^(?:const|let|var|export)\\b[^\\n]{0,80}?(?:\\.\\.\\.|assign\\(\\{\\}, )${fs}(?![\\w$.(])`,
    ...(copiesNamespaces ? [`^import (?:\\* as|\\w+, )[^;\\n]*?from ${SPECIFIER}`] : []),
  ];
  const find = (pattern: string): RegExpExecArray | null => new RegExp(pattern, "m").exec(part);
  const named = patterns.map(find).find(Boolean)?.[1];
  return named ?? (wholeCopies.some(find) ? new RegExp(`\\b${WRITER}`).exec(source)?.[0] : undefined);
}

/** What they load for themselves should keep the real disk. A name that is missing here costs only the set-up line. */
const LOADED_FIRST = new RegExp(
  `${packages("mocha|jest[\\w-]*|@(?:jest|vitest|tapjs)/[\\w-]+|ava|babel-jest|ts-jest|tsx|ts-node|@swc(?:-node)?/register")}|/\\.pnp\\.`,
);

/** Whether a runner loaded the module for itself. */
function isToolsOwn(module: NodeJS.Module): boolean {
  const chain = new Set([module]);
  for (const { filename, parent } of chain) {
    if (isToolFile(filename ?? "") || LOADED_FIRST.test(slashed(filename ?? ""))) return true;
    if (parent && filename?.includes("node_modules")) chain.add(parent);
  }
  return false;
}

/** Babel and SWC, with which Jest turns imports into `require`, copy a module for `import *`. ts-jest does not. */
function namespacesAreCopied(): boolean {
  if (!isSandboxed || !hostModule) return false;
  return !Object.keys(hostModule.createRequire(process.execPath).cache).some((file) => /[\\/]ts-jest[\\/]/.test(file));
}

/** Says which of `modules` holds a writing function. Of those still `loading`, only the part that had run counts. */
export function findHolder(modules: NodeJS.Module[], loading: NodeJS.Module[]): string | undefined {
  const leads = ["mock", ...loading.map(({ filename }) => parse(filename).name.replace(/\W/g, "\\$&"))];
  const towardsUs = new RegExp(`/(?:${leads.join("|")})(?:\\.\\w+)?["']`);
  const copiesNamespaces = namespacesAreCopied();
  for (const module of modules) {
    const { filename } = module;
    if (isToolsOwn(module) || !onRealDisk(() => builtinFs.existsSync(filename))) continue;
    const source = onRealDisk(() => builtinFs.readFileSync(filename, "utf8"));
    if (!new RegExp(SPECIFIER).test(source)) continue;
    const name = copiedIn(
      source,
      loading.includes(module) ? (source.split(towardsUs, 1)[0] ?? "") : source,
      copiesNamespaces,
    );
    if (name) return `${filename} copied fs.${name}`;
  }
  return undefined;
}
