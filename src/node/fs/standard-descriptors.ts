import { builtinFs } from "../../../adapters/os/real-disk.js";
import type { Method } from "../../core/any-fs.js";
import { BY_DESCRIPTOR } from "./tables.js";

/** Taken now, before a mock can replace them. */
const REAL = new Map<string, Method>(
  Object.keys(BY_DESCRIPTOR)
    .flatMap((name) => [name, `${name}Sync`])
    .map((name) => [name, Reflect.get(builtinFs, name)]),
);

/** The same forms, except that a call on descriptor 0, 1 or 2 goes to the process's own. */
export function withStandardDescriptors<T extends Record<string, Method>>(forms: T): T;
export function withStandardDescriptors(forms: Record<string, Method>): Record<string, Method> {
  const routed: Record<string, Method> = {};
  for (const [name, ours] of Object.entries(forms)) {
    const real = REAL.get(name);
    routed[name] = real ? (...args) => (args[0] === 0 || args[0] === 1 || args[0] === 2 ? real : ours)(...args) : ours;
  }
  return routed;
}
