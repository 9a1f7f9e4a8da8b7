// tsx scripts/freeze-api.ts DIR prints the public declarations of the package built in DIR as one module, with a
// namespace for each entry point. A release adds the result to test/fixtures/released/.
import { resolve } from "node:path";
import ts from "typescript5";
import { publicApi, targetOf } from "./declarations.js";

const packageDir = resolve(process.argv[2] ?? ".").replaceAll("\\", "/");
const { checker, entries } = publicApi(packageDir);
const isOurs = (node: ts.Node): boolean => node.getSourceFile().fileName.startsWith(`${packageDir}/dist/`);
/** Each declaration that the exports lead to, with a name that no other has. */
const names = new Map<ts.Symbol, string>();
const imports = new Set<string>();

function nameOf(symbol: ts.Symbol): string {
  let name = names.get(symbol);
  if (name) return name;
  for (name = symbol.name; [...names.values()].includes(name); ) name += "_";
  names.set(symbol, name);
  return name;
}

function statementOf(node: ts.Node): ts.Node {
  return ts.isSourceFile(node.parent) ? node : statementOf(node.parent);
}

/** Also takes note of what the node refers to. */
function substituteNode(_: ts.EmitHint, node: ts.Node): ts.Node {
  const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
  const [named] = symbol?.declarations ?? [];
  if (!symbol || !named || !isOurs(named)) return node;
  const target = targetOf(checker, symbol);
  const [declaration] = target.declarations ?? [];
  if (!declaration || !isOurs(declaration)) imports.add(statementOf(named).getText());
  else if (ts.isSourceFile(declaration.parent) || ts.isVariableDeclaration(declaration))
    return ts.factory.createIdentifier(nameOf(target));
  return node;
}

const lines = Array.from(entries, ([entry, symbols]) => {
  const exported = Array.from(symbols, ([name, symbol]) =>
    nameOf(symbol) === name ? name : `${nameOf(symbol)} as ${name}`,
  );
  return `export declare namespace ${entry.replaceAll("-", "_")}Entry { export { ${exported.join(", ")} }; }`;
});
const printer = ts.createPrinter({ removeComments: true }, { substituteNode });
for (const [{ declarations = [] }] of names) {
  for (const statement of declarations.map(statementOf)) {
    const text = printer.printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile());
    lines.push(text.replace(/\n\s*/g, " ").replace(/^export /, ""));
  }
}
console.log(["// Made by scripts/freeze-api.ts. Never edit it.", ...imports, ...lines, "export {};"].join("\n"));
