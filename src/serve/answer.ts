import type { Span } from "./body.js";
import { failedCondition, rangeOf } from "./conditions.js";
import type { Form } from "./form.js";
import { validatorsAsSent } from "./preset.js";
import { type Ask, type Headers, type Reply, type ServeOptions, statusReply } from "./reply.js";

export interface Answer {
  reply: Reply;
  /** What must still be read from the form's source for the body. */
  unread?: Span;
}

/** Weighs a request's conditions and range against a form of the file at `path`. It touches no file. */
export function answer(ask: Ask, path: string, form: Form, options: ServeOptions): Answer {
  const { precompressed = true, cacheControl = "no-cache" } = options;
  const { validators, lastModified, size, canSeek, coding, bytes } = form;
  const asSent = validatorsAsSent(validators, ask);
  const headers: Headers = {};
  if (precompressed || coding !== "identity" || form.mustDecode) headers.vary = "Accept-Encoding";
  const stopped = failedCondition(ask, asSent);
  if (stopped === 412) return { reply: statusReply(412, headers) };
  const range = !stopped && canSeek && size !== undefined ? rangeOf(ask, size, asSent) : undefined;
  if (range === "unsatisfiable") return { reply: statusReply(416, { ...headers, "content-range": `bytes */${size}` }) };

  const cache = typeof cacheControl === "function" ? cacheControl(path) : cacheControl;
  if (cache) headers["cache-control"] = cache;
  if (validators.etag) headers.etag = validators.etag;
  // RFC 9110, section 15.4.5: a 304 needs the date only if it has no ETag.
  if (lastModified && !(stopped && validators.etag)) headers["last-modified"] = lastModified;
  if (stopped) return { reply: { status: 304, headers, body: undefined } };

  const length = range ? range.end - range.start : size;
  headers["content-type"] = form.type;
  headers["x-content-type-options"] = "nosniff";
  headers["accept-ranges"] = canSeek ? "bytes" : "none";
  if (coding !== "identity") headers["content-encoding"] = coding;
  if (length !== undefined) headers["content-length"] = `${length}`;
  if (range) headers["content-range"] = `bytes ${range.start}-${range.end - 1}/${size}`;
  const reply = { status: range ? 206 : 200, headers, body: range ? bytes?.subarray(range.start, range.end) : bytes };
  return bytes || ask.method === "HEAD" ? { reply } : { reply, unread: { start: range?.start ?? 0, length } };
}
