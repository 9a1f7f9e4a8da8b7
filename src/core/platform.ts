type Globals = typeof globalThis;

/** A global of the platform. Where a sandbox leaves it out, as Jest's jsdom environment does, it is Node's own. */
export function platform<K extends keyof Globals>(name: K): Globals[K] {
  return globalThis[name] ?? globalThis.process?.getBuiltinModule?.("vm").runInThisContext(`globalThis.${name}`);
}

export const ON_WINDOWS: boolean = /* @__PURE__ */ (() => globalThis.process?.platform === "win32")();
