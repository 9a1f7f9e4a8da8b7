import realFs from "node:fs";
import { memoryFS, toTree } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { expect } from "vitest";
import { folder, link } from "../support/index.js";

export const NODE_MAJOR = Number.parseInt(process.versions.node, 10);
export const TREE = { f: "0123456789", "a/x": "x", empty: {}, l: link("a") };

/** Runs `act` on the real module and on ours, in folders of the same path, and returns what both gave. */
export async function agreed(act, wrap = (fs) => fs, tree = TREE) {
  const dir = folder(tree);
  const memory = memoryFS({ [dir]: tree });
  const outcome = async (fs) => {
    try {
      return await act(fs, (name) => `${dir}/${name}`);
    } catch ({ code, errno, syscall, message, name }) {
      return NODE_MAJOR === 20 ? { code, errno, syscall, message, name } : { code };
    }
  };
  const expected = await outcome(realFs);
  expect(await outcome(toNodeFs(wrap(memory)))).toEqual(expected);
  expect(await toTree(memory, dir)).toEqual(await toTree(osFS(dir)));
  return expected;
}

export const viaCallback = (call) => new Promise((resolve) => call((...args) => resolve(args)));
