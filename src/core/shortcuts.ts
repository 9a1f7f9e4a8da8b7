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

/** A wrapper's shortcut calls its base's, and so gets round whatever that one does. */
export function passBypassesOn(base: AnyFS, wrapper: AnyFS): void {
  for (const name of Object.keys(STANDS_FOR) as Ability[]) {
    const method = wrapper[name] as { [MADE_WITH]?: Partial<AnyFS> } | undefined;
    const bypassed = bypassedBy(base, name);
    if (method && bypassed) method[MADE_WITH] = { ...wrapper, [bypassed]: undefined };
  }
}
