import { readFileSync } from "node:fs";
import {
  findError,
  isClosed,
  isExist,
  isNotExist,
  isPermission,
  isTemporary,
  isTimeout,
  isUnsupported,
  memoryFS,
  PathError,
  readText,
} from "everyfs";
import { expect, test } from "vitest";
import { failureOf, READING } from "../support/index.js";

test.each(Object.entries(READING))(
  "on %s an error has the call, and the path as the caller wrote it",
  async (_, make) => {
    const error = await failureOf(readText(make({}), "./config.json"));
    expect(error).toBeInstanceOf(PathError);
    expect(error).toMatchObject({ code: "ENOENT", op: "open", path: "./config.json" });
    expect(error.message).toBe("open ./config.json: no such file or directory");
  },
);

test("a two-path call names both", async () => {
  const error = await failureOf(memoryFS().rename("a", "b"));
  expect(error).toMatchObject({ path: "a", dest: "b", message: "rename a -> b: no such file or directory" });
});

test.each([
  [isNotExist, "ENOENT"],
  [isExist, "EEXIST"],
  [isPermission, "EACCES"],
  [isPermission, "EROFS"],
  [isClosed, "EBADF"],
  [isUnsupported, "ENOTSUP"],
  [isTimeout, "ETIMEDOUT"],
  [isTemporary, "ECONNRESET"],
])("%o finds %s through causes and aggregates, and nothing else", (matches, code) => {
  const wrap = (error) => new Error("outer", { cause: new AggregateError([new Error("other"), error]) });
  expect(matches(wrap(new PathError(code, "open", "f")))).toBe(true);
  for (const other of [wrap(new PathError("EIO", "open", "f")), null, undefined, code])
    expect(matches(other)).toBe(false);
});

test("raw Node errors count, and a cycle of causes ends", async () => {
  expect(isNotExist(await failureOf(() => readFileSync("/no/such/file")))).toBe(true);
  const first = new Error("first");
  first.cause = new AggregateError([first, new RangeError("inner")]);
  expect(isNotExist(first)).toBe(false);
  expect(findError(first, RangeError).message).toBe("inner");
  expect(findError(first, PathError)).toBeUndefined();
});

test("a file system that was not awaited is named as the cause", async () => {
  await expect(readText(Promise.resolve(memoryFS()), "f")).rejects.toThrow("expected a file system, got Promise");
});
