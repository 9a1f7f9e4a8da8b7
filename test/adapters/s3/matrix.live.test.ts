import { copyTree } from "everyfs";
import { testMatrix } from "../../matrix/play.js";
import { testSharedStorage } from "../../matrix/shared-storage.js";
import { fresh } from "./server.js";

async function make(model) {
  const { fs } = fresh();
  await copyTree(model, ".", fs, ".");
  return fs;
}

const differs = (label, code) =>
  // An object is written whole.
  /on slot|appendFile|truncate|"flags":"(?!wx?")/.test(label) ||
  // A write implies its parents.
  (code === "ENOENT" && /write|mkdir|copyFile/.test(label)) ||
  // No request is spent on what lies above a key, so dots go by the text. A name may be as long as a key.
  (code !== undefined && /\.["/]/.test(label)) ||
  ["ENOTDIR", "ENAMETOOLONG"].includes(code);

testMatrix({ S3: { make, differs } }, 2);
testSharedStorage({ S3: { make } }, 12);
