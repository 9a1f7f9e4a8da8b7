import type { Face } from "./face.js";

/**
 * A directory whose entries can be reached cheaply, as `face.lstat(prefix + name)`. Helpers call `lstat`, `open`,
 * `openFile`, `mkdir` and `remove` so, and `readDir(prefix || ".")`. Where the name is a link, `open` and `openFile`
 * may fail with `ELOOP`.
 */
export interface Held {
  /** Bare methods that block. Their arguments are checked already, and the caller restates their errors. */
  readonly face: Face;
  readonly prefix: string;
  close?(): void;
}

/** Fails as a call on an entry of `dir` would. */
export type Hold = (dir: string) => Held;

const offers = /* @__PURE__ */ new WeakMap<object, [Hold, methods: object]>();

/** Lets the helpers that work on whole trees go round the public methods of `fs`, and of its `sync` view. */
export function offerDirect(fs: { readonly sync?: object }, hold: Hold): void {
  for (const face of [fs, fs.sync]) if (face) offers.set(face, [hold, { ...face }]);
}

/** Whether `fs` still has these methods. A test's spy replaces one in place. */
export function isIntact(fs: object, methods: object): boolean {
  return Object.entries(methods).every(([name, method]) => Reflect.get(fs, name) === method);
}

/** What `fs` itself offered. A wrapper or a copy of it has nothing. */
export function directOf(fs: object): Hold | undefined {
  const offer = offers.get(fs);
  return offer && isIntact(fs, offer[1]) ? offer[0] : undefined;
}
