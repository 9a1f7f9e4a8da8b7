// The rest needs a browser, and is in test/browsers.
import { opfsFS } from "everyfs/opfs";
import { expect, test } from "vitest";

test("what is no directory handle is refused, with the way to get one", () => {
  expect(() => opfsFS(Promise.resolve())).toThrow("await navigator.storage.getDirectory()");
});
