import { statTask, unlessMissing } from "../helpers/stat.js";
import type { Face } from "../kit/face.js";
import type { Task } from "../kit/task.js";
import type { Ask, Reply } from "./reply.js";

const MOST_BYTES = 16 << 20;
/** What a reply's headers and its place in the map are taken to cost. */
const OVERHEAD = 1024;
const CHANGES_THE_REPLY = ["range", "if-none-match", "if-modified-since", "if-match", "if-unmodified-since"];

/** Undefined unless the request is a plain GET. */
export function cacheKeyOf(ask: Ask): string | undefined {
  if (ask.method !== "GET" || CHANGES_THE_REPLY.some((name) => ask.header(name) !== undefined)) return undefined;
  return `${ask.target} ${ask.original ?? ""} ${ask.header("accept-encoding") ?? ""}`;
}

/** Whole replies for small files that have an `etag`. Each use is checked against the file, so none is stale. */
export class ReplyCache {
  private readonly replies = new Map<string, Reply>();
  private size = 0;

  constructor(private readonly fs: Face) {}

  *get(key: string): Task<Reply | undefined> {
    const reply = this.replies.get(key);
    if (!reply?.source) return undefined;
    const info = yield* unlessMissing(statTask(this.fs, reply.source.path));
    return info?.etag === reply.source.etag && info.mtimeMs === reply.source.mtimeMs ? reply : undefined;
  }

  keep(key: string, reply: Reply): void {
    if (!reply.source || !(reply.body instanceof Uint8Array)) return;
    this.size += reply.body.length + key.length + OVERHEAD;
    if (this.size <= MOST_BYTES) this.replies.set(key, reply);
    else {
      this.replies.clear();
      this.size = 0;
    }
  }
}
