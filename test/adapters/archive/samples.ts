// Archives made by hand, as other tools leave them, and by our own writers.
import { createCipheriv } from "node:crypto";
import { deflateRawSync, gzipSync } from "node:zlib";
import { memoryFS } from "everyfs";
import { writeTar } from "everyfs/tar";
import { writeZip } from "everyfs/zip";
import { collector, link } from "../../support/index.js";

/** Bytes that do not compress, the same each time. */
export const noise = (length) =>
  new Uint8Array(createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(length)));

/** Text that compresses, with no two parts alike. */
export const prose = (length) =>
  Array.from({ length: Math.min(length / 6, 1000 + length / 14) }, (_, at) => `${at * at} word `)
    .join("")
    .slice(0, length);

export const PLAIN = { "a/b é.txt": "text ".repeat(100), "a/empty": {}, zero: "", "日本/bin": noise(3000) };
export const RICH = {
  ...PLAIN,
  run: { ".": { contents: "#!", mode: 0o755, mtimeMs: 1_700_000_002_000 } },
  l: link("a"),
};

const packed = (write) => async (source, options) => {
  const sink = collector();
  await write(source.open ? source : memoryFS(source, { clock: () => 1e12 }), ".", sink, options);
  return sink.bytes();
};
export const zipOf = packed(writeZip);
export const tarOf = packed(writeTar);

/** A string stands for its bytes, one character each. */
export const raw = (data) => (typeof data === "string" ? Buffer.from(data, "latin1") : Buffer.from(data));
export const utf8 = (text) => Buffer.from(text).toString("latin1");

/** Little-endian numbers: `widths` has one digit for each. */
export function numbers(widths, ...values) {
  const parts = values.map((value, at) => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
    return bytes.subarray(0, Number(widths[at]));
  });
  return Buffer.concat(parts);
}

export const crcOf = (data) => (data.length > 0 ? gzipSync(raw(data)).subarray(-8).readUInt32LE() : 0);

/** Each entry is `[name, data, fields]`. It never uses zip64, so a count above 65,535 wraps. */
export function handZip(entries, comment = "") {
  const locals = [];
  const records = [];
  let offset = 0;
  for (const [name, data = "", fields = {}] of entries) {
    const { method = 0, flags = 0, mode = 0, dos = 0, time = 0x00210000, extra = raw(""), localName = name } = fields;
    const { stored = method === 8 ? deflateRawSync(raw(data)) : raw(data), size = data.length } = fields;
    const shared = Buffer.alloc(22);
    for (const [at, value] of [20 + flags * 65536, method].entries()) shared.writeUInt32LE(value, at * 4);
    for (const [at, value] of [time, crcOf(data), stored.length, size].entries())
      shared.writeUInt32LE(value, 6 + at * 4);
    const lengths = (text, field) => Uint16Array.of(text.length, field.length).buffer;
    const local = Buffer.concat([raw("PK\x03\x04"), shared, raw(lengths(localName, "")), raw(localName), stored]);
    const place = raw(Uint32Array.of(0, mode * 65536 + dos, offset).buffer);
    records.push(raw(`PK\x01\x02\x14${mode ? "\x03" : "\0"}`), shared, raw(lengths(name, extra)), raw("\0\0"), place);
    records.push(raw(name), extra);
    locals.push(local);
    offset += local.length;
  }
  const directory = Buffer.concat(records);
  const { length: count } = entries;
  const end = numbers("4422442", 0x06054b50, 0, count, count, directory.length, offset, comment.length);
  return Buffer.concat([Buffer.concat(locals), directory, end, raw(comment)]);
}

/** Each entry is `[name, data, fields]`. A field named by a number gives the bytes at that offset of the header. */
export function handTar(entries, end = 1024) {
  const parts = entries.flatMap(([name, data = "", { flag = "0", link = "", mode = 0o644, ...bytesAt } = {}]) => {
    const header = Buffer.alloc(512);
    const fields = { 0: name, 100: mode.toString(8), 124: data.length.toString(8), 136: "1", 156: flag, 157: link };
    for (const [at, text] of Object.entries({ ...fields, 148: "        ", 257: "ustar\x0000", ...bytesAt }))
      header.write(text, Number(at), "latin1");
    header.write(`${header.reduce((sum, byte) => sum + byte).toString(8)}\0`, 148);
    return [header, raw(data), Buffer.alloc(-data.length & 511)];
  });
  return Buffer.concat([...parts, Buffer.alloc(end)]);
}

/** An entry for `handTar` that holds these pairs. */
export function pax(pairs, flag = "x") {
  const line = ([key, value]) => `${String(`000 ${key}=${value}\n`.length).padStart(3, "0")} ${key}=${value}\n`;
  return ["header", (Array.isArray(pairs) ? pairs : Object.entries(pairs)).map(line).join(""), { flag }];
}

/** A file over `bytes` that counts what is asked of it. */
export function counting(bytes) {
  const file = {
    calls: 0,
    taken: 0,
    stat: async () => ({ size: bytes.length }),
    async readAt(into, offset) {
      file.calls++;
      file.taken += into.length;
      return bytes.copy(into, 0, offset, offset + into.length);
    },
  };
  return file;
}
