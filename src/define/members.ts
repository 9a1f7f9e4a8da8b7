import { fail, kindOf } from "../core/errors.js";

/** What `source` has, from its class too, less the names in `except`. Methods are bound to it. */
export function membersOf(source: object, except: readonly PropertyKey[] = []): Record<PropertyKey, unknown> {
  const members: Record<PropertyKey, unknown> = {};
  // The last prototype is Object's, of whichever realm.
  for (let at = source; at === source || (at && Object.getPrototypeOf(at)); at = Object.getPrototypeOf(at)) {
    for (const key of Reflect.ownKeys(at)) {
      if (key === "constructor" || except.includes(key) || Object.hasOwn(members, key)) continue;
      const value: unknown = Reflect.get(source, key);
      members[key] = typeof value === "function" ? value.bind(source) : value;
    }
  }
  return members;
}

/** A misspelt override would never be called, and so would guard nothing. */
export function checkMethods(overrides: unknown, names: readonly string[], except: readonly string[] = []): void {
  if (typeof overrides !== "object" || overrides === null)
    fail("EINVAL", `the overrides must be an object, got ${kindOf(overrides)}`);
  for (const [name, method] of Object.entries(overrides)) {
    if (except.includes(name) || method === undefined) continue;
    if (!names.includes(name)) fail("EINVAL", `there is no method ${JSON.stringify(name)} to override`);
    if (typeof method !== "function") fail("EINVAL", `${name} must be a function, got ${kindOf(method)}`);
  }
}
