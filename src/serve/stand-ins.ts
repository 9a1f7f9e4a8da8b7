// The pages that are sent for a path that is not there: `fallback` and `notFound`.
import type { AnyFS } from "../core/any-fs.js";
import { PathError } from "../core/errors.js";
import { extname } from "../core/paths.js";
import { refusesWhatIsMissing } from "../helpers/support/probe.js";
import { contentType } from "../io/content-type.js";
import type { Task } from "../runtime/task.js";
import { acceptsType, type Weights, weightsOf } from "./conditions.js";
import type { Files } from "./files.js";
import type { Lookups } from "./lookups.js";
import { type Ask, joinVary, type Reply, type ServeOptions, statusReply } from "./reply.js";

/** Conditions and ranges are about the path that was asked for, so they do not apply to an error page. */
function unconditional(ask: Ask): Ask {
  const header = (name: string): string | undefined => (name === "accept-encoding" ? ask.header(name) : undefined);
  return { method: ask.method, target: ask.target, header, departure: () => ask.departure() };
}

/** It has no validators and no lifetime, or a cache would keep it after the missing file has come. */
function asErrorPage(reply: Reply): Reply {
  if (reply.status !== 200) return reply;
  const { etag: _etag, "last-modified": _modified, "accept-ranges": _ranges, ...headers } = reply.headers;
  return { status: 404, headers: { ...headers, "cache-control": "no-cache" }, body: reply.body };
}

export class StandIns {
  private hasRefusedMissing = false;

  constructor(
    private readonly fs: AnyFS,
    private readonly files: Files,
    private readonly options: ServeOptions,
  ) {}

  /** For a `path` that was not found. A hidden name has none, and never gets the fallback. */
  *forMissing(ask: Ask, lookups: Lookups, path: string | undefined): Task<Reply> {
    const hasPages = this.options.fallback || this.options.notFound;
    const page = hasPages ? yield* this.pageFor(ask, lookups, path) : undefined;
    if (!page && lookups.doubt) throw lookups.doubt;
    const reply = page ?? statusReply(404);
    if (hasPages) reply.headers.vary = joinVary(reply.headers.vary, "Accept");
    return reply;
  }

  private *pageFor(ask: Ask, lookups: Lookups, path: string | undefined): Task<Reply | undefined> {
    // A client that names no type takes any.
    const accepted = weightsOf(ask.header("accept") || "*/*");
    // A missing script or image must stay a 404, not turn into a page.
    const mayBePage = path !== undefined && (extname(path) === "" || accepted.get("text/html"));
    return (
      (mayBePage ? yield* this.send(ask, lookups, accepted, "fallback") : undefined) ??
      (yield* this.send(ask, lookups, accepted, "notFound"))
    );
  }

  private *send(
    ask: Ask,
    lookups: Lookups,
    accepted: Weights,
    option: "fallback" | "notFound",
  ): Task<Reply | undefined> {
    const page = this.options[option];
    if (!page || !(acceptsType(accepted, "text/html") || acceptsType(accepted, contentType(page)))) return undefined;
    // A guard's refusal must not be hidden by a page.
    if (lookups.doubt) this.hasRefusedMissing ||= yield* refusesWhatIsMissing(this.fs);
    if (lookups.doubt && !this.hasRefusedMissing) return undefined;
    const isError = option === "notFound";
    const reply = yield* this.files.send(isError ? unconditional(ask) : ask, lookups, page);
    if (typeof reply === "object") return isError ? asErrorPage(reply) : reply;
    const reason = `the option ${option} names no file`;
    this.options.onError?.(new PathError(reply ? "EISDIR" : "ENOENT", "serve", page, { reason }));
    return undefined;
  }
}
