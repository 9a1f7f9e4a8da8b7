import type { FileInfo } from "../core/contracts.js";
import { contentType } from "../io/content-type.js";
import { type Task, wait } from "../runtime/task.js";
import { wholeOf } from "./body.js";
import { type Choice, storedCoding } from "./choice.js";
import type { Coding, Validators } from "./conditions.js";
import { type FoundFile, type Lookups, type OpenedFile, SMALL } from "./lookups.js";
import type { Ask } from "./reply.js";
import { validatorsOf } from "./validators.js";

/** A file with neither an etag nor a time is hashed, up to this size. */
const MOST_TO_HASH = 1 << 20;

/** One version of a file in one coding: all that is needed to answer any request for it, but perhaps its bytes. */
export interface Form {
  /** The file that the bytes come from. */
  source: FoundFile;
  coding: Coding;
  /** The source is stored in gzip, which the client does not take. */
  mustDecode: boolean;
  /** Undefined if it is known only at the end. */
  size: number | undefined;
  canSeek: boolean;
  bytes: Uint8Array | undefined;
  type: string;
  validators: Validators;
  lastModified: string | undefined;
}

type Contents = Pick<Form, "coding" | "mustDecode" | "size" | "canSeek" | "bytes">;

const STREAM = { mustDecode: false, size: undefined, canSeek: false, bytes: undefined };

/** Whether the bytes are worth having even for a HEAD or a range: to be kept, or for the ETag. */
function isReadWhole({ size, etag, mtimeMs, ctimeMs }: FileInfo, canSeek: boolean): boolean {
  if (etag === undefined && mtimeMs === 0) return canSeek && size <= MOST_TO_HASH;
  return size <= SMALL && (etag !== undefined || ctimeMs !== undefined);
}

function* contentsOf(ask: Ask, opened: OpenedFile, coding: Coding): Task<Contents> {
  const { file, info } = opened;
  const canSeek = Boolean(file.seek ?? file.readAt);
  // A stream that says 0 does not know its size, and nor does a file that says so and has bytes.
  if (info.size === 0 && (!canSeek || (yield* hasBytes(opened)))) return { ...STREAM, coding };
  const bytes = isReadWhole(info, canSeek) ? yield* wholeOf(ask, opened) : undefined;
  return { coding, mustDecode: false, size: info.size, canSeek, bytes };
}

/** Leaves the position at the start. */
function* hasBytes({ file }: OpenedFile): Task<boolean> {
  return file.readAt !== undefined && (yield* wait(file.readAt(new Uint8Array(1), 0))) > 0;
}

export interface Loaded {
  form: Form;
  /** The form's source. */
  opened: OpenedFile;
}

function* loadedFrom(original: FoundFile, opened: OpenedFile, contents: Contents): Task<Loaded> {
  const { path, info } = opened;
  const { coding, mustDecode, bytes } = contents;
  const suffix = mustDecode ? "-decoded" : coding === "identity" ? "" : `-${coding}`;
  const validators = yield* validatorsOf(info, bytes, suffix);
  const lastModified = validators.modified === undefined ? undefined : new Date(validators.modified).toUTCString();
  const type = contentType(original.path, original.info.headers?.["content-type"]);
  return { form: { source: { path, info }, ...contents, type, validators, lastModified }, opened };
}

/**
 * Opens the best form of `choice`. `accepted` is what the client takes, and `sought` what may be looked for.
 * "gone" means that the choice no longer holds.
 */
export function* load(
  ask: Ask,
  lookups: Lookups,
  { original, sibling }: Choice,
  accepted: readonly Coding[],
  sought: readonly Coding[],
): Task<Loaded | "gone" | "unacceptable"> {
  // Even for a sibling's sake, so that a file which may not be read is not served in any form.
  const opened = yield* lookups.open(original.path, original.info.size);
  if (!opened) return "gone";
  const from = (source: OpenedFile, contents: Contents): Task<Loaded> => loadedFrom(opened, source, contents);

  const stored = storedCoding(opened.info);
  if (stored !== "identity") {
    if (accepted.includes(stored)) return yield* from(opened, yield* contentsOf(ask, opened, stored));
    if (stored !== "gzip" || !accepted.includes("identity")) return "unacceptable";
    return yield* from(opened, { ...STREAM, coding: "identity", mustDecode: true });
  }
  for (const coding of sought) {
    if (coding === "identity") return yield* from(opened, yield* contentsOf(ask, opened, coding));
    if (coding === sibling?.coding) {
      const other = yield* lookups.open(sibling.path, sibling.info.size, "optional");
      return other ? yield* from(other, yield* contentsOf(ask, other, coding)) : "gone";
    }
    const bytes = coding === "br" || coding === "gzip" ? yield* wait(opened.file.compressed?.(coding)) : undefined;
    if (bytes) return yield* from(opened, { coding, mustDecode: false, size: bytes.length, canSeek: true, bytes });
  }
  return "unacceptable";
}
