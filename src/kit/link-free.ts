import { volumeOf } from "../../adapters/memory/index.js";
import type { LastLink } from "../core/resolver.js";

/** True only if a call on `path` would follow no symbolic link, be it to succeed or to fail. It is cheap. */
export type LinkFreeTest = (path: string, lastLink: LastLink) => boolean;

/** By the identity of a memoryFS or its `sync` view, so that a wrapper is never passed by. */
export const linkFreeTests = {
  get(fs: object): LinkFreeTest | undefined {
    const volume = volumeOf(fs);
    if (!volume) return undefined;
    return (path, lastLink) => {
      try {
        return !volume.hasLinks || volume.resolve(path, lastLink).links === 0;
      } catch {
        return false;
      }
    };
  },
};
