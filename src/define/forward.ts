// The one loop that passes every method of an FS, or of an open file, on to another.
import type { Ability } from "../core/abilities.js";
import { ABILITIES, type AnyFile, type AnyFS, FILE_METHODS, type Method, REFUSES } from "../core/any-fs.js";

/** Stands between a caller and a method. `next` makes the call, with these arguments or with others. */
export type Intercept<Name = Ability> = (name: Name, args: unknown[], next: (args: unknown[]) => unknown) => unknown;

function forwardEach<Name extends string>(target: object, names: readonly Name[], intercept?: Intercept<Name>): object {
  const methods = target as Record<Name, Method>;
  const forwarded: Record<string, Method> = {};
  for (const name of names) {
    const method = methods[name];
    if (typeof method !== "function") continue;
    if (REFUSES in method) forwarded[name] = method;
    else if (!intercept) forwarded[name] = method.bind(target);
    else {
      const next = (args: unknown[]): unknown => methods[name](...args);
      forwarded[name] = (...args) => intercept(name, args, next);
    }
  }
  return forwarded;
}

/** Bare methods for those of `names` that `base` has. No property of the result leads back to `base`. */
export function forward(base: AnyFS, intercept?: Intercept, names: readonly Ability[] = ABILITIES): AnyFS {
  return forwardEach(base, names, intercept) as AnyFS;
}

/** The same for an open file. */
export function forwardFile(
  file: AnyFile,
  intercept?: Intercept<string>,
  names: readonly string[] = FILE_METHODS,
): AnyFile {
  return forwardEach(file, names, intercept) as AnyFile;
}
