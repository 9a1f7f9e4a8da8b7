import { createHash, randomBytes } from "node:crypto";
import {
  bufferedReader,
  bufferedWriter,
  concatReaders,
  copy,
  fileFromBytes,
  gunzip,
  gzip,
  limitReader,
  memoryFS,
  pipe,
  readAll,
  readFull,
  readText,
  sectionReader,
  teeReader,
} from "everyfs";
import { hashFile, hashFileSync } from "everyfs/node";
import { withFaults } from "everyfs/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bytes, codeOf, collector, failureOf, inPieces, openOnly, SEED, text } from "../support/index.js";

const data = fc.uint8Array({ max: 3, maxLength: 60, size: "max" });
const cuts = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
const property = (...args) => fc.assert(fc.asyncProperty(...args), SEED);

test("combinators give the same bytes however the input is cut", () =>
  property(data, data, cuts, fc.nat(70), async (a, b, sizes, count) => {
    const seen = collector();
    const both = Buffer.concat([a, b]);
    expect(both.equals(await readAll(teeReader(concatReaders(inPieces(a, sizes), inPieces(b, sizes)), seen)))).toBe(
      true,
    );
    expect(seen.bytes()).toEqual(both);
    expect(await readAll(gunzip(inPieces(await readAll(gzip(inPieces(a, sizes))), sizes)))).toEqual(a);
    expect(await readAll(sectionReader(fileFromBytes(a), sizes[0], count))).toEqual(
      a.slice(sizes[0], sizes[0] + count),
    );
    for (const limited of [
      readAll(limitReader(inPieces(a, sizes), count)),
      readAll(inPieces(a, sizes), { maxBytes: count }),
    ].map((each) => each.catch(({ code }) => code))) {
      expect(await limited).toEqual(a.length > count ? "EFBIG" : a);
    }
  }));

test("limitReader keeps failing, so the cut never looks like an end", async () => {
  const reader = limitReader(fileFromBytes("abc"), 2);
  expect(await reader.read(new Uint8Array(9))).toBe(2);
  for (let again = 0; again < 2; again++) expect(await codeOf(reader.read(new Uint8Array(9)))).toBe("EFBIG");
});

test("readFull fills, or says that the input ended", async () => {
  const reader = inPieces(bytes("abcde"), [1]);
  expect(await readFull(reader, new Uint8Array(3))).toBe(3);
  expect((await failureOf(readFull(reader, new Uint8Array(3)))).message).toBe(
    "read: the input ended after 2 of 3 bytes",
  );
  expect(await readFull(reader, new Uint8Array(3))).toBe(0);
});

test("a reader that miscounts is an error, not a hang", async () => {
  for (const answer of [null, -1, 1e9]) expect(await codeOf(readAll({ read: async () => answer }))).toBe("EIO");
});

test("a buffered reader matches a plain array, whatever its size and the cuts", () => {
  const step = fc.tuple(fc.constantFrom("peek", "byte", "until", "least"), fc.nat(6));
  return property(data, cuts, fc.array(step), async (input, sizes, steps) => {
    const reader = bufferedReader(inPieces(input, sizes), { size: sizes.at(-1) });
    let rest = Buffer.from(input);
    const take = (count) => {
      const taken = rest.subarray(0, count);
      rest = rest.subarray(count);
      return [...taken];
    };
    for (const [kind, n] of steps) {
      if (kind === "peek") expect([...(await reader.peek(n))]).toEqual([...rest.subarray(0, n)]);
      if (kind === "byte") expect(await reader.readByte()).toBe(take(1)[0]);
      if (kind === "until") {
        const at = rest.indexOf(Uint8Array.of(1, n % 3));
        expect([...(await reader.readUntil(Uint8Array.of(1, n % 3)))]).toEqual(take(at < 0 ? rest.length : at + 2));
      }
      if (kind !== "least") continue;
      const into = new Uint8Array(8);
      if (rest.length > 0 && rest.length < n) expect(await codeOf(reader.readAtLeast(into, n))).toBe("ENODATA");
      else {
        const least = Math.min(n, rest.length);
        const count = await reader.readAtLeast(into, n);
        expect(count).toBeGreaterThanOrEqual(least);
        expect([...into.subarray(0, count)]).toEqual(take(count));
      }
    }
    expect([...(await readAll(reader))]).toEqual([...rest]);
  });
});

test("a buffered read that fails uses up nothing", async () => {
  const { reader, writer } = pipe();
  const buffered = bufferedReader(reader);
  await writer.write(bytes("half"));
  reader.setDeadline(Date.now() + 10);
  expect(await codeOf(buffered.readUntil("\n"))).toBe("ETIMEDOUT");
  expect(await codeOf(buffered.readUntil(10, { maxBytes: 3 }))).toBe("EFBIG");
  reader.setDeadline(null);
  await writer.write(bytes(" a line\n"));
  expect(text(await buffered.readUntil("\n"))).toBe("half a line\n");
});

test("a buffered writer keeps order without awaits, and joins small writes", () =>
  property(fc.array(data), fc.integer({ min: 1, max: 100 }), async (chunks, size) => {
    const sink = collector();
    const writer = bufferedWriter(sink, { size });
    await Promise.all([...chunks.map((chunk) => writer.write(chunk)), writer.close()]);
    expect(sink.bytes()).toEqual(Buffer.concat(chunks));
    expect(sink.chunks.length).toBeLessThanOrEqual(Math.ceil((2 * sink.bytes().length) / size));
  }));

test("a buffered writer flushes on dispose, and a failed flush is never silent", async () => {
  const fs = withFaults(memoryFS(), [{ op: "write", path: "full", code: "ENOSPC", times: 1 }]);
  {
    await using writer = bufferedWriter(await fs.openFile("f", "w"));
    await writer.write("é");
  }
  expect(await readText(fs, "f")).toBe("é");
  const writer = bufferedWriter(await fs.openFile("full", "w"));
  await writer.write("x");
  for (const call of [writer.flush, () => writer.write("y"), writer.close]) expect(await codeOf(call)).toBe("ENOSPC");
  expect([await codeOf(writer.write("z")), await writer.close(), fs.openFiles()]).toEqual(["EBADF", undefined, []]);
});

test("copy counts, and hashFile streams any adapter", async () => {
  const input = randomBytes(3_000_000);
  const sink = collector();
  expect(await copy(fileFromBytes(input), sink)).toBe(input.length);
  const fs = memoryFS({ f: sink.bytes() });
  expect(await hashFile(openOnly(fs), "f")).toBe(createHash("sha256").update(input).digest("hex"));
  expect(hashFileSync(fs, "f", "md5")).toBe(createHash("md5").update(input).digest("hex"));
  expect((await failureOf(hashFile(fs, "f", "nope"))).message).toBe('hashFile f: unknown algorithm "nope"');
});
