import type { AnyFile } from "../../core/any-fs.js";
import { membersOf } from "../../define/members.js";

/** Adds disposal under `key`, unless the file has it. It stays the adapter's own object, unless that is frozen. */
export function disposableFile(file: AnyFile, key: symbol): object {
  const own = Object.isExtensible(file) ? file : membersOf(file);
  return key in own ? own : Object.assign(own, { [key]: () => file.close() });
}
