// Reads the public declarations of a built package. TypeScript 7 has no API yet, so this uses 5.
import { readdirSync } from "node:fs";
import ts from "typescript5";

export interface PublicApi {
  program: ts.Program;
  checker: ts.TypeChecker;
  /** For each entry point, by its file's name: what it exports, by the exported name. */
  entries: Map<string, Map<string, ts.Symbol>>;
}

export function targetOf(checker: ts.TypeChecker, symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

export function publicApi(packageDir: string): PublicApi {
  const dir = `${packageDir}/dist/esm`;
  const files = readdirSync(dir).filter((name) => name.endsWith(".d.ts"));
  const program = ts.createProgram(
    files.map((name) => `${dir}/${name}`),
    { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022, types: [] },
  );
  const checker = program.getTypeChecker();
  const exportsOf = (file: string): Map<string, ts.Symbol> => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(`${dir}/${file}`) as ts.SourceFile) as ts.Symbol;
    return new Map(checker.getExportsOfModule(module).map((symbol) => [symbol.name, targetOf(checker, symbol)]));
  };
  return { program, checker, entries: new Map(files.map((file) => [file.replace(".d.ts", ""), exportsOf(file)])) };
}
