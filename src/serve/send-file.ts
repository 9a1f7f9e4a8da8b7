import type { FileInfo } from "../contracts.js";
import { bytesFace } from "../files/constructors.js";
import { type Task, wait } from "../kit/task.js";
import { bodyOf } from "./body.js";
import { acceptedCodings, type Coding, failedCondition, rangeOf, type Validators } from "./conditions.js";
import { contentType } from "./content-type.js";
import type { Lookups, Opened } from "./lookups.js";
import { type Ask, type Headers, type Reply, type ServeOptions, statusReply } from "./reply.js";

const SIBLING = { br: ".br", gzip: ".gz" };
/** A file with neither an etag nor a time is hashed, up to this size. */
const MOST_TO_HASH = 1 << 20;

/** The best form of the file that the client takes, or undefined if it takes none. */
function* negotiate(lookups: Lookups, codings: Coding[], original: Opened): Task<[Coding, Opened] | undefined> {
  for (const coding of codings) {
    if (coding === "identity") return [coding, original];
    const { file, info, path } = original;
    const bytes = yield* wait(file.compressed?.(coding));
    if (bytes) return [coding, { path, file: bytesFace(bytes, info), info: { ...info, size: bytes.length } }];
    const sibling = yield* lookups.open(path + SIBLING[coding]);
    if (sibling?.info.type === "file") return [coding, sibling];
  }
  return undefined;
}

function* etagOf({ file, info }: Opened, coding: Coding): Task<string | undefined> {
  const suffix = coding === "identity" ? "" : `-${coding}`;
  if (info.etag !== undefined) return `"${info.etag.replace(/[^!#-~]/g, "_")}${suffix}"`;
  if (info.mtimeMs !== 0)
    return `W/"${info.size.toString(36)}-${Math.round(info.mtimeMs * 1000).toString(36)}${suffix}"`;
  if (!file.readAt || info.size > MOST_TO_HASH) return undefined;
  const bytes = new Uint8Array(info.size);
  yield* wait(file.readAt(bytes, 0));
  const digest = new Uint8Array(yield* wait(crypto.subtle.digest("SHA-256", bytes)));
  return `"${Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("")}${suffix}"`;
}

/** Never in the future, as RFC 9110 demands. */
function modifiedOf({ mtimeMs }: FileInfo): number | undefined {
  return mtimeMs === 0 ? undefined : Math.floor(Math.min(mtimeMs, Date.now()) / 1000) * 1000;
}

export function* sendFile(lookups: Lookups, ask: Ask, original: Opened, options: ServeOptions): Task<Reply> {
  const { precompressed = true, cacheControl = "no-cache" } = options;
  const vary: Headers = precompressed ? { vary: "Accept-Encoding" } : {};
  const form = yield* negotiate(
    lookups,
    acceptedCodings(precompressed ? ask.header("accept-encoding") : undefined),
    original,
  );
  if (!form) return statusReply(406, vary);
  const [coding, opened] = form;
  const { file, info } = opened;
  const validators: Validators = { etag: yield* etagOf(opened, coding), modified: modifiedOf(info) };

  const headers: Headers = { ...vary };
  const cache = typeof cacheControl === "function" ? cacheControl(original.path) : cacheControl;
  if (cache) headers["cache-control"] = cache;
  if (validators.etag) headers.etag = validators.etag;
  if (validators.modified !== undefined) headers["last-modified"] = new Date(validators.modified).toUTCString();
  const stopped = failedCondition(ask, validators);
  if (stopped) return stopped === 304 ? { status: 304, headers } : statusReply(412, vary);

  const canSeek = Boolean(file.seek ?? file.readAt);
  const range = canSeek ? rangeOf(ask, info.size, validators) : undefined;
  if (range === "unsatisfiable") return statusReply(416, { ...vary, "content-range": `bytes */${info.size}` });
  // A stream that says 0 does not know its size.
  const length = range ? range.end - range.start : canSeek || info.size > 0 ? info.size : undefined;
  headers["content-type"] = contentType(original.path);
  headers["x-content-type-options"] = "nosniff";
  headers["accept-ranges"] = canSeek ? "bytes" : "none";
  if (coding !== "identity") headers["content-encoding"] = coding;
  if (length !== undefined) headers["content-length"] = `${length}`;
  if (range) headers["content-range"] = `bytes ${range.start}-${range.end - 1}/${info.size}`;
  const body = ask.method === "HEAD" ? undefined : yield* bodyOf(lookups, opened, range?.start ?? 0, length);
  const { etag, mtimeMs } = info;
  const source =
    etag !== undefined && opened.path === original.path ? { path: original.path, etag, mtimeMs } : undefined;
  return { status: range ? 206 : 200, headers, body, source };
}
