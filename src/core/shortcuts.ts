import type { Ability } from "./abilities.js";
import type { AnyFS } from "./any-fs.js";

/** For each shortcut that moves bytes or names, the methods whose calls it saves. */
export const STANDS_FOR: Partial<Record<Ability, readonly Ability[]>> = {
  readDir: ["open"],
  readFile: ["open"],
  writeFile: ["openFile"],
  replaceFile: ["openFile"],
  copyFile: ["open", "openFile"],
  removeAll: ["remove"],
};

/** On a shortcut of ours: the methods that it was made with. */
export const MADE_WITH = /* @__PURE__ */ Symbol.for("everyfs.madeWith");

/** The method of `fs` that its shortcut `name` would get round, as `writeFile` does in `{ ...base, openFile }`. */
export function bypassedBy(fs: AnyFS, name: Ability): Ability | undefined {
  const original = (fs[name] as { [MADE_WITH]?: AnyFS } | undefined)?.[MADE_WITH];
  if (!original || original === fs) return undefined;
  for (const method of STANDS_FOR[name] ?? []) if (fs[method] && fs[method] !== original[method]) return method;
  return undefined;
}

/** On a wrapper's `readDir`: the infos that it passes on are its base's, and may not be what the wrapper would say. */
const LISTS_OTHERS = /* @__PURE__ */ Symbol.for("everyfs.listsOthers");

/** Whether an info in a listing of `fs` is what its `lstat` would say. It is not in `{ ...base, stat }`. */
export function listsOwnInfos(fs: AnyFS): boolean {
  if (!fs.readDir || LISTS_OTHERS in fs.readDir || bypassedBy(fs, "readDir")) return false;
  const original = (fs.readDir as { [MADE_WITH]?: AnyFS })[MADE_WITH] ?? fs;
  return fs.stat === original.stat && fs.lstat === original.lstat;
}

export function disownListedInfos({ readDir }: AnyFS): void {
  if (readDir) Object.assign(readDir, { [LISTS_OTHERS]: true });
}

/** A wrapper's shortcut calls its base's, and so gets round whatever that one does. */
export function passBypassesOn(base: AnyFS, wrapper: AnyFS): void {
  for (const name of Object.keys(STANDS_FOR) as Ability[]) {
    const method = wrapper[name] as { [MADE_WITH]?: Partial<AnyFS> } | undefined;
    const bypassed = bypassedBy(base, name);
    if (method && bypassed) method[MADE_WITH] = { ...wrapper, [bypassed]: undefined };
  }
}
