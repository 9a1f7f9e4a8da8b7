// A copy in a module's own variable can be neither reached nor seen at run time, so the source is searched for one.
import type { Module } from "node:module";
import { parse } from "node:path";
import jsTokens from "js-tokens";
import { builtinFs, onRealDisk } from "../../adapters/os/real-disk.js";
import { isToolFile, packages } from "./callers.js";
import { slashed } from "./frames.js";
import { hostModule, isSandboxed } from "./host.js";

const WRITER =
  "\\b(?:(?:write|append|copy)File|cp|mkdir|mkdtemp|rm|rmdir|unlink|rename|(?:sym)?link|truncate|open|l?ch(?:mod|own)|l?utimes)(?:Sync)?\\b";
const SPECIFIER = /["'](?:(?:node:)?fs(?:\/promises)?|graceful-fs|fs-extra)["']/;

// In these, § is node:fs. A copy is a writer that is named and not called, one in a pattern, or all of them at once.
const NAMED = `§\\s*\\.${WRITER}(?!\\s*[(=!?&[]|\\.(?!bind)|\\)\\()`;
const COPY = new RegExp(`${NAMED}|${WRITER}[^=;()"]*}\\s*=\\s*§(?!\\.)|(?:\\.{3}|assign\\({}, )§(?!\\.)`);
const IN_PROPERTY = /(?::|\.\w+ =|\.{3}|{},)\s*§/g;
const NAMES = /(?<![\w$])[\w$]+(?=\s*(?:=|from)\s*§(?!\s*\.))|(?<=promises(?::| as) )\w+|\bpromises\b/g;
const ARROWS_PARAMETERS_AND_CONDITIONS = /(?:\([^()]*\)\s*)?=>\s*.*|\bfunction\b[^)]*|\bif\b.*/g;

/** The code that runs as a module loads, without comments and strings, and with § for node:fs by any name. */
function topLevelOf(source: string): string {
  let [code, previous, depth] = ["", "", 0];
  for (const { type, value } of jsTokens(source)) {
    if (type.endsWith("Comment")) continue;
    const text = /String|Template|Regular/.test(type) ? (value.match(SPECIFIER)?.[0] === value ? "§" : '""') : value;
    // After these, a brace opens an object, a pattern or a block that always runs.
    if (value === "{" && (depth > 0 || !/^(?:[=(,:]|const|let|var|import|try)$/.test(previous))) depth++;
    else if (value === "}" && depth > 0) code += --depth === 0 ? "{}\n" : "";
    else if (depth === 0) code += text;
    previous = value.trim() || previous;
  }
  code = code.replaceAll("require(§)", "§").replaceAll(".promises", "").replace(ARROWS_PARAMETERS_AND_CONDITIONS, "");
  const names = new Set(code.match(NAMES));
  return code.replace(/(?<![\w$]|[^.]\.)[\w$]+/g, (word) => (names.has(word) ? "§" : word));
}

/** What they load for themselves should keep the real disk. A name that is missing here costs only the set-up line. */
const LOADED_FIRST = new RegExp(
  `${packages("mocha|jest[\\w-]*|@(?:jest|vitest|tapjs)/[\\w-]+|ava|babel-jest|ts-jest|tsx|ts-node|@swc(?:-node)?/register")}|/\\.pnp\\.`,
);

/** Whether a runner loaded the module for itself. */
function isToolsOwn(module: Module): boolean {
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

/** Says which of `modules` holds a writer. Of those still `loading`, only the part that had run counts. */
export function findHolder(modules: Module[], loading: Module[], reached: Module[]): string | undefined {
  const leads = ["mock", ...loading.map(({ filename }) => parse(filename).name.replace(/\W/g, "\\$&"))];
  const towardsUs = new RegExp(`/(?:${leads.join("|")})(?:\\.\\w+)?["']`);
  for (const module of modules) {
    const { filename } = module;
    if (isToolsOwn(module) || !onRealDisk(() => builtinFs.existsSync(filename))) continue;
    const source = onRealDisk(() => builtinFs.readFileSync(filename, "utf8"));
    if (!SPECIFIER.test(source)) continue;
    const code = topLevelOf(loading.includes(module) ? (source.split(towardsUs, 1)[0] ?? "") : source);
    const copy = COPY.exec(reached.includes(module) ? code.replace(IN_PROPERTY, "") : code)?.[0];
    const isWhole = copy || (/import (?:\* as|\S+,).* from §/.test(code) && namespacesAreCopied());
    const name = copy?.match(WRITER) ?? (isWhole && source.match(WRITER));
    if (name) return `${filename} copied fs.${name}`;
  }
  return undefined;
}
