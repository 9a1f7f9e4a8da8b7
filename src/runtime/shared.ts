import { newDevice } from "../core/info.js";

/**
 * State that all copies of this package in a process must agree on, as two versions or Jest bring about. A change to
 * the shape of one takes a new name.
 */
export function sharedAcrossCopies<T>(name: string, make: () => T): T {
  const [all, key] = [globalThis as Record<symbol, T | undefined>, Symbol.for(`everyfs.${name}`)];
  if (!all[key]) Object.defineProperty(all, key, { value: make() });
  return all[key] as T;
}

/** A `newDevice` that stays the same for one `owner`, so that all views of it agree. */
export function deviceOf(owner: object): number {
  const devices = sharedAcrossCopies("devices", () => new WeakMap<object, number>());
  const dev = devices.get(owner) ?? newDevice();
  devices.set(owner, dev);
  return dev;
}
