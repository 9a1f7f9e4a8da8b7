import { randomBytes } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { fileFromBytes, gunzip, gzip, pipe, readAll, readFull } from "everyfs";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { bytes, codeOf, failureOf, inPieces, text, tick } from "../support/index.js";

test("gunzip reads every member and skips zeros, however the input is cut, but takes no other trailer", async () => {
  const [a, b, zeros] = [gzipSync("a"), gzipSync("b".repeat(200_000)), Buffer.alloc(30)];
  for (const sizes of [[1], [7], [a.length], [a.length + 1], [1e6]]) {
    const read = (...parts) => readAll(gunzip(inPieces(Buffer.concat(parts), sizes))).then(text);
    expect(await read(a, gzipSync(""), a)).toBe("aa");
    expect(await read(a, zeros)).toBe("a");
    expect(await read(b, zeros, a, zeros)).toBe(`${"b".repeat(200_000)}a`);
    for (const trailer of [bytes("\n"), bytes("junk"), bytes("\0\0junk"), a.subarray(0, -1)])
      expect(await codeOf(read(a, trailer))).toBe("EBADMSG");
  }
});

describe.each(["zlib", "web streams"])("through %s", (engine) => {
  beforeEach(() => {
    if (engine === "zlib") return;
    const hidden = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
    return () => hidden.mockRestore();
  });

  test("gzip agrees with zlib, both ways", async () => {
    const input = Buffer.concat([randomBytes(300_000), Buffer.alloc(900_000)]);
    expect(gunzipSync(await readAll(gzip(fileFromBytes(input)))).equals(input)).toBe(true);
    expect(input.equals(await readAll(gunzip(fileFromBytes(gzipSync(input)))))).toBe(true);
  });

  test("gzip data that is cut anywhere, or corrupt, is an error", async () => {
    const whole = gzipSync("some text to compress");
    const inputs = Array.from({ length: whole.length }, (_, length) => whole.subarray(0, length));
    inputs.push(
      whole.map((byte, at) => (at === whole.length - 6 ? ~byte : byte)),
      bytes("plain text"),
    );
    for (const input of inputs) expect(await codeOf(readAll(gunzip(fileFromBytes(input))))).toBe("EBADMSG");
  });

  test("gzip passes on its source's failure, and reads no faster than it is read", async () => {
    const failure = new Error("disk on fire");
    expect(await failureOf(readAll(gzip({ read: () => Promise.reject(failure) })))).toBe(failure);
    let taken = 0;
    await using compressed = gzip({
      async read(into) {
        into.set(randomBytes(into.length));
        taken += into.length;
        return into.length;
      },
    });
    for (let count = 0; count < 200; count++) await readFull(compressed, new Uint8Array(16_384));
    await tick(20);
    expect(taken).toBeLessThan(200 * 16_384 + 500_000);
  });

  test("closing ends a read that waits, and leaves the source open", async () => {
    const { reader, writer } = pipe();
    const plain = gunzip(reader);
    await writer.write(gzipSync("text").subarray(0, 5));
    const waiting = codeOf(plain.read(new Uint8Array(9)));
    await tick(20);
    await plain.close();
    await writer.write(bytes("x"));
    expect([await waiting, await reader.read(new Uint8Array(9))]).toEqual(["EBADF", 1]);
  });
});
