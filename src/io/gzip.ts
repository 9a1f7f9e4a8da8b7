import type { Reader } from "../core/contracts.js";
import { pathOf } from "../define/define-file.js";
import { Feed } from "./gzip-feed.js";
import { throughWebStream } from "./gzip-web.js";
import { throughZlib } from "./gzip-zlib.js";
import { type StreamReader, streamFile } from "./stream-file.js";

function through(reader: Reader, op: Feed["op"]): StreamReader {
  const feed = new Feed(reader, op);
  // The web standard allows one member and no padding. Before Node had this function, its streams allowed both.
  const zlib = globalThis.process?.getBuiltinModule?.("node:zlib");
  return streamFile({ source: zlib ? throughZlib(zlib, feed) : throughWebStream(feed) }, { name: pathOf(reader) });
}

/** The bytes of `reader`, compressed. Closing the result leaves `reader` open. */
export function gzip(reader: Reader): StreamReader {
  return through(reader, "gzip");
}

/**
 * The bytes of `reader`, decompressed. It reads every member, as in joined logs, and skips zero padding. Any other
 * trailing bytes, and truncated or corrupt input, fail with `EBADMSG`. A browser allows only one member and no padding.
 */
export function gunzip(reader: Reader): StreamReader {
  return through(reader, "gunzip");
}
