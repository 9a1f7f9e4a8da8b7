import { memoryFS, PathError, toTree } from "everyfs";
import { matcher } from "everyfs/glob";
import { withFaults } from "everyfs/testing";
import { expect, test } from "vitest";
import { codeOf, failureOf, tick } from "../support/index.js";
import { brief, mirrored, writesOf } from "./support.js";

const source = memoryFS({ "d/new": "", changed: "new", "a.log": "" });
const OLD = { changed: "older", "gone/f": "", "b.log/in": "" };
const pathsOf = (entries) => entries.map(({ path, type }) => path + (type === "directory" ? "/" : "")).sort();

test("confirm sees both trees and the changes, before the first of them", async () => {
  const target = withFaults(memoryFS(OLD));
  const seen = [];
  async function confirm(preview) {
    await tick();
    seen.push(brief(preview.changes), pathsOf(preview.source), pathsOf(preview.target), writesOf(target));
    return true;
  }
  const changes = await mirrored(source, target, { remove: true, skip: matcher("*.log"), confirm });
  expect(changes).toEqual(["~changed", "+d", "+d/new", "-gone", "-gone/f"]);
  expect(seen).toEqual([changes, ["changed", "d/", "d/new"], ["b.log/", "changed", "gone/", "gone/f"], []]);
});

test.each([false, undefined, "no"])("the answer %j changes nothing", async (answer) => {
  const target = memoryFS(OLD);
  expect(await codeOf(mirrored(source, target, { remove: true, confirm: () => answer }))).toBe("ECANCELED");
  expect(await toTree(target)).toEqual(OLD);
});

test("what confirm throws comes back as it is, and a signal ends the wait for it", async () => {
  const [target, error] = [memoryFS(OLD), new PathError("EIO", "read", "answer")];
  expect(await failureOf(mirrored(source, target, { confirm: () => Promise.reject(error) }))).toBe(error);
  for (const answer of [new Promise(() => {}), true]) {
    const controller = new AbortController();
    const confirm = () => controller.abort("stop") ?? answer;
    await expect(mirrored(source, target, { confirm, signal: controller.signal })).rejects.toBe("stop");
  }
  expect(await toTree(target)).toEqual(OLD);
});
