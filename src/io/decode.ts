import { concatBytes } from "../core/bytes.js";
import { PathError } from "../core/errors.js";
import { platform } from "../core/platform.js";

/**
 * How bytes are read as text. By default that is as UTF-8, with or without a byte-order mark, or as UTF-16 with one.
 * UTF-32 is refused.
 *
 * UTF-16 without a mark can be valid UTF-8. It is recognised, and refused, by the pattern of NULs and control codes in
 * the first 512 characters, which a short line of kana or Thai may not show. If UTF-8 with many NULs is taken for it,
 * say `encoding: "utf-8"`.
 */
export interface TextOptions {
  /** A WHATWG label, such as `"windows-1252"`. A byte-order mark overrules it. Default: UTF-8. */
  encoding?: string | undefined;
  /**
   * `"replace"` gives U+FFFD for bytes that are not text, and makes no guess about UTF-16. Default: `"error"`, which
   * fails with `EILSEQ`.
   */
  invalid?: "error" | "replace" | undefined;
}

/** Takes the next bytes and returns their text. Bytes of an unfinished character wait for the next call. */
export type Decode = (bytes: Uint8Array, isLast: boolean) => string;

const NOTHING = /* @__PURE__ */ new Uint8Array(0);
const MARKS: [encoding: string, bytes: number[]][] = [
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["UTF-32", [0xff, 0xfe, 0, 0]],
  ["UTF-32", [0, 0, 0xfe, 0xff]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];

const HEAD_LENGTH = 512;
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const LOW_CONTROL = /[\0-\x08]/;

/**
 * UTF-16 without a mark is often valid UTF-8. It shows in every other character, a unit's high byte: most of them
 * are control codes (the alphabets) or "0" (kana), and at least a tenth are codes that text has no use for.
 */
function unmarkedUtf16(head: string): string | undefined {
  if (!LOW_CONTROL.test(head)) return undefined;
  const units = head.length >> 1;
  return ["utf-16be", "utf-16le"].find((_, side) => {
    let likely = 0;
    let telling = 0;
    for (let at = 0; at < 2 * units; at += 2) {
      const high = head.charCodeAt(at + side);
      if (head.startsWith("\0\0", at)) continue;
      if (high < 0x20 || high === 0x30) likely++;
      if (high < 9) telling++;
    }
    return telling > 0 && likely >= units * 0.75 && telling >= units / 10;
  });
}

/** Bytes 0xA0 to 0xFF of the one legacy encoding that Node's decoder lacks. A space: as in Latin-1. */
const ISO_8859_16 = " ĄąŁ€„Š š Ș Ź źŻ  ČłŽ”  žčș ŒœŸż   Ă Ć          ĐŃ   Ő ŚŰ    ĘȚ    ă ć          đń   ő śű    ęț";

function byteByByte(character: (byte: number) => string | undefined): Decode {
  return (bytes) => Array.from(bytes, (byte) => character(byte) || String.fromCharCode(byte)).join("");
}

/** How many bytes at the end start a UTF-8 character that is not finished. */
function unfinished(bytes: Uint8Array): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (byte < 0x80) return 0;
    if (byte >= 0xc0) return (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) > back ? back : 0;
  }
  return 0;
}

const utf8Decoders: InstanceType<typeof TextDecoder>[] = [];

/** Cuts at character boundaries itself, because Node's decoder is several times slower in streaming mode. */
function utf8(fatal: boolean): Decode {
  const decoder = utf8Decoders[+fatal] ?? new (platform("TextDecoder"))("utf-8", { fatal, ignoreBOM: true });
  utf8Decoders[+fatal] = decoder;
  let held: Uint8Array = NOTHING;
  return (next, isLast) => {
    const bytes = held.length > 0 ? concatBytes([held, next]) : next;
    const end = bytes.length - (isLast ? 0 : unfinished(bytes));
    held = end < bytes.length ? concatBytes([bytes.subarray(end)]) : NOTHING;
    return decoder.decode(end < bytes.length ? bytes.subarray(0, end) : bytes);
  };
}

function decoderFor(encoding: string, fatal: boolean, path: string): Decode {
  const label = String(encoding).trim().toLowerCase();
  if (label === "utf-8") return utf8(fatal);
  if (label === "iso-8859-16") return byteByByte((byte) => ISO_8859_16[byte - 0xa0]?.trim());
  if (label === "x-user-defined") return byteByByte((byte) => String.fromCharCode(byte < 0x80 ? byte : 0xf700 + byte));
  try {
    const decoder = new (platform("TextDecoder"))(label, { fatal, ignoreBOM: true });
    // Always in streaming mode: Node 20's one-shot windows-1252 is Latin-1.
    return (bytes, isLast) => decoder.decode(bytes, { stream: true }) + (isLast ? decoder.decode() : "");
  } catch (cause) {
    throw new PathError("EINVAL", "read", path, { cause, reason: `unknown encoding ${JSON.stringify(encoding)}` });
  }
}

/** The one place where bytes become text. The result does not depend on how the bytes are cut. */
export function textDecoder(path: string, options: TextOptions = {}): Decode {
  const fatal = options.invalid !== "replace";
  let encoding = options.encoding ?? "utf-8";
  let decode = decoderFor(encoding, fatal, path);
  let undecided: Uint8Array | undefined = NOTHING;
  let head = fatal && options.encoding === undefined ? "" : undefined;
  /** Text that may yet prove to be UTF-16. */
  let withheld = "";

  const refuse = (problem: string, example: string, cause?: unknown): never => {
    const reason = `${problem}; set the encoding option (such as "${example}"), or invalid: "replace"`;
    throw new PathError("EILSEQ", "read", path, { reason, cause });
  };

  /** The bytes after the mark, or undefined while they could still become one. */
  const skipMark = (bytes: Uint8Array, isLast: boolean): Uint8Array | undefined => {
    for (const [marked, mark] of MARKS) {
      if (!mark.every((byte, at) => bytes[at] === byte || (at >= bytes.length && !isLast))) continue;
      if (bytes.length < mark.length) return undefined;
      if (marked === "UTF-32") throw new PathError("EILSEQ", "read", path, { reason: "UTF-32 is not supported" });
      encoding = marked;
      decode = decoderFor(marked, fatal, path);
      head = undefined;
      return bytes.subarray(mark.length);
    }
    return bytes;
  };

  return (next, isLast) => {
    let bytes: Uint8Array | undefined = next;
    if (undecided) {
      const start: Uint8Array = undecided.length > 0 ? concatBytes([undecided, next]) : next;
      bytes = skipMark(start, isLast);
      undecided = bytes ? undefined : concatBytes([start]);
      if (!bytes) return "";
    }
    let text: string;
    try {
      text = decode(bytes, isLast);
    } catch (cause) {
      if ((cause as Error).name !== "TypeError") throw cause;
      return refuse(`not valid ${encoding} text`, "windows-1252", cause);
    }
    if (head === undefined) return text;
    head += text.slice(0, HEAD_LENGTH - head.length);
    const suspected = unmarkedUtf16(head);
    const isDecided = isLast || head.length === HEAD_LENGTH;
    // An odd length speaks against UTF-16 only where there is little else to go by.
    if (suspected && isDecided && (head.length % 2 === 0 || head.length > 8))
      refuse("looks like UTF-16 without a byte-order mark", suspected);
    if (isDecided) head = undefined;
    text = withheld + text;
    withheld = suspected && !isDecided ? text : "";
    return withheld ? "" : text;
  };
}
