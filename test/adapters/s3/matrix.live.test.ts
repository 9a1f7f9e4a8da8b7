import { copyTree, walk } from "everyfs";
import { testMatrix } from "../../matrix/play.js";
import { testSharedStorage } from "../../matrix/shared-storage.js";
import { fresh, KEEPS_DIRECTORIES, KEEPS_NAMES } from "./server.js";

const puts = new WeakMap();

async function make(model) {
  const { fs, put } = fresh();
  puts.set(fs, put);
  await copyTree(model, ".", fs, ".");
  return fs;
}

/** A directory that a mirror has made would go with its last file, unless it gets a marker. */
async function afterCall(fs, label) {
  if (!label.startsWith("mirror")) return;
  for await (const { path, type } of walk(fs)) if (type === "directory") await puts.get(fs)(`${path}/`);
}

/** Two servers refuse a name that has had another type. */
const refusal = KEEPS_NAMES ? "ENOTSUP" : KEEPS_DIRECTORIES && "EAGAIN";
const endsSequence = ({ message }) => refusal && message.includes(`"got":{"error":{"code":"${refusal}"`);

const differs = (label, code) =>
  // An object is written whole.
  /on slot|appendFile|truncate|"flags":"(?!wx?")/.test(label) ||
  // A write implies its parents.
  (code === "ENOENT" && /write|mkdir|copyFile/.test(label)) ||
  // No request is spent on what lies above a key, so dots go by the text. A name may be as long as a key.
  (code !== undefined && /\.["/]/.test(label)) ||
  ["ENOTDIR", "ENAMETOOLONG"].includes(code);

testMatrix({ S3: { make, differs, afterCall, endsSequence } }, 2);
testSharedStorage({ S3: { make } }, 12);
