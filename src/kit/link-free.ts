import type { LastLink } from "../resolver.js";

/** Whether a call on `path` would follow no symbolic link, be it to succeed or to fail. It is exact and cheap. */
export type LinkFreeTest = (path: string, lastLink: LastLink) => boolean;

/** By the identity of an FS or its `sync` view, so that a wrapper is never passed by. */
export const linkFreeTests = /* @__PURE__ */ new WeakMap<object, LinkFreeTest>();
