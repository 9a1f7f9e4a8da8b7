// Writes the manual's examples, as plain JavaScript with what each must print, to examples.json in the given folder.
import { writeFileSync } from "node:fs";
import { transformSync } from "esbuild";
import { examplesOfManual } from "./manual.js";

const examples = examplesOfManual()
  .filter(({ runsIn }) => runsIn === "node")
  .map(({ file, code, prints }) => ({
    file: file.replace(/\.ts$/, ".js"),
    code: transformSync(code, { loader: "ts", target: "es2022" }).code,
    prints,
  }));
writeFileSync(`${process.argv[2]}/examples.json`, JSON.stringify(examples));
