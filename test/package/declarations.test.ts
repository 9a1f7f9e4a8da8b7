import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import ts from "typescript5";
import { beforeAll, expect, test } from "vitest";
import { type PublicApi, publicApi } from "../../scripts/declarations.js";
import { ROOT } from "../support/index.js";
import { lend, project, typeCheck } from "./installed.js";

const RELEASES = `${ROOT}test/fixtures/released`;
let cwd = "";
let api: PublicApi;

beforeAll(() => {
  cwd = project("typed");
  lend(cwd, "@types", "@aws-sdk", "memfs", "isomorphic-git");
  api = publicApi(`${cwd}/node_modules/everyfs`);
}, 300_000);

test("no declaration has an any", () => {
  const dir = `${cwd}/node_modules/everyfs/dist/esm`;
  const files = readdirSync(dir, { recursive: true }).filter((file) => file.endsWith(".d.ts"));
  const code = (file) => readFileSync(`${dir}/${file}`, "utf8").replace(/\/\*[\s\S]*?\*\//g, "");
  expect([files.length > api.entries.size, files.filter((file) => /\bany\b/.test(code(file)))]).toEqual([true, []]);
});

test("every file of declarations is one that an entry leads to", () => {
  const dir = `${cwd}/node_modules/everyfs/dist/esm`;
  const files = readdirSync(dir, { recursive: true }).filter((file) => file.endsWith(".d.ts"));
  expect(files.filter((file) => !api.program.getSourceFile(`${dir}/${file}`))).toEqual([]);
});

test("no declaration that an entry leads to has a #private, which TypeScript 5 refuses by default", () => {
  const ours = api.program.getSourceFiles().filter(({ fileName }) => fileName.includes("/everyfs/dist/"));
  const refused = ours.filter(({ text }) => text.includes("#private")).map(({ fileName }) => fileName);
  expect([ours.length > api.entries.size, refused]).toEqual([true, []]);
});

test("every export has a doc comment, and the root entry has its 104 values", () => {
  const { checker, entries } = api;
  const exported = [...entries].flatMap(([entry, symbols]) =>
    [...symbols].map(([name, symbol]) => ({ entry, name, symbol })),
  );
  const bare = exported.filter(({ symbol }) => symbol.getDocumentationComment(checker).length === 0);
  expect(bare.map(({ entry, name }) => `${entry}: ${name}`)).toEqual([]);
  expect(exported.filter(({ entry, symbol }) => entry === "index" && symbol.flags & ts.SymbolFlags.Value)).toHaveLength(
    104,
  );
});

test("the compiler checks abilities, in TypeScript 7 and 5", async () => {
  for (const name of ["abilities.ts", "adapters.ts", "browser.ts"])
    copyFileSync(`${ROOT}test/package/fixtures/${name}`, `${cwd}/${name}`);
  for (const compiler of ["typescript", "typescript5"]) {
    await typeCheck(cwd, ["abilities.ts", "adapters.ts"], compiler, { noEmit: true, skipLibCheck: true });
    await typeCheck(cwd, ["browser.ts"], compiler, { noEmit: true, types: [], lib: ["es2022", "dom"] });
  }
});

/** For the generic exports that one FS or one string does not suit. */
function typeArguments(root) {
  const [fs, entry] = [`${root}.MemoryFS`, '{ type: "file" }'];
  const [wrapped, wrappedFile] = [`${fs}, Pick<${fs}, "mkdir">`, `${root}.FullFile, ${root}.Reader`];
  return {
    ...{ can: `${root}.FS, "mkdir"`, mount: `{ a: ${fs} }`, Sync: fs, defineFS: fs, BareFile: `${root}.FullFile` },
    ...{ locate: entry, Location: entry, NameTree: entry },
    ...{ wrap: wrapped, Wrapper: wrapped, wrapFile: wrappedFile, FileWrapper: wrappedFile },
  };
}

/**
 * A program that uses all of a release: it calls each value as that was declared, and both gives and takes each type.
 * Two generic declarations cannot be compared as they are, so each gets type arguments from its own side.
 */
function usesOf(released) {
  const program = ['import type * as Then from "./released.js";'];
  for (const [, entry, list] of released.matchAll(/namespace (\w+)Entry \{ export \{ (.*?) \}/g)) {
    program.push(`import * as ${entry} from "everyfs${entry === "index" ? "" : `/${entry.replaceAll("_", "-")}`}";`);
    for (const [own, name = own] of list.split(", ").map((each) => each.split(" as "))) {
      const [, kind, parameter] = new RegExp(`^(?:declare )?(\\w+) ${own}\\b(?:<(\\w))?`, "m").exec(released);
      const [then, now] = [`Then.${entry}Entry`, entry].map((side) => {
        const root = side === entry ? "index" : "Then.indexEntry";
        const given = typeArguments(root)[name];
        return `${side}.${name}${parameter ? `<${given ?? (parameter === "F" ? `${root}.MemoryFS` : "string")}>` : ""}`;
      });
      if (kind === "type" || kind === "interface") {
        program.push(`export const takes_${entry}_${name} = (value: ${now}): ${then} => value;`);
        program.push(`export const gives_${entry}_${name} = (value: ${then}): ${now} => value;`);
      } else program.push(`export const calls_${entry}_${name}: typeof ${then} = ${now};`);
    }
  }
  return program.join("\n");
}

test.each(readdirSync(RELEASES))("a program written against %s still compiles", async (file) => {
  const released = readFileSync(`${RELEASES}/${file}`, "utf8");
  const compile = (declarations) => {
    writeFileSync(`${cwd}/released.d.ts`, declarations);
    writeFileSync(`${cwd}/uses.ts`, usesOf(declarations));
    return typeCheck(cwd, ["uses.ts"], "typescript", { noEmit: true, skipLibCheck: true });
  };
  await compile(released);
  // Had the release promised more, the check would say so.
  const promisingMore = released.replace("interface Space {", "interface Space { gone: number;");
  await expect(compile(promisingMore)).rejects.toThrow("gone");
});
