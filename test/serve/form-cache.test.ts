import { fileFromBytes, fsFromFiles } from "everyfs";
import { fetchHandler } from "everyfs/serve";
import { expect, test } from "vitest";

test("what is kept has a bound, and a file in steady use outlasts a sweep of others", async () => {
  const bytes = new Uint8Array(256 * 1024);
  const reads = [];
  const opener = (name) => () => {
    const file = fileFromBytes(bytes, { etag: "v1" });
    return { ...file, read: (into) => reads.push(name) && file.read(into) };
  };
  const names = Array.from({ length: 140 }, (_, at) => `f${at}`);
  const handle = fetchHandler(fsFromFiles(Object.fromEntries(["hot", ...names].map((name) => [name, opener(name)]))));
  const get = (name) => handle(new Request(`http://localhost/${name}`, { headers: { range: "bytes=0-0" } }));
  for (const name of [...names, "f139", "f0"]) for (const each of ["hot", name]) await get(each);
  expect(reads).toEqual(["hot", ...names, "f0"]);
});
