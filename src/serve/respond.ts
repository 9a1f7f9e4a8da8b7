import { codeOf, PathError } from "../errors.js";
import { readDirTask } from "../helpers/read-dir.js";
import type { Face } from "../kit/face.js";
import type { Task } from "../kit/task.js";
import { childPath, extname, isName } from "../paths.js";
import { listingReply } from "./listing.js";
import { Lookups, type Opened } from "./lookups.js";
import { type Ask, type Reply, type ServeOptions, statusReply } from "./reply.js";
import { cacheKeyOf, ReplyCache } from "./reply-cache.js";
import { sendFile } from "./send-file.js";
import { parseTarget, withSlash } from "./target.js";

/** The one core of both handlers. */
export class Responder {
  private readonly prefix: string[];
  private readonly cache: ReplyCache;

  constructor(
    private readonly fs: Face,
    private readonly options: ServeOptions = {},
  ) {
    const prefix = parseTarget(`/${options.prefix ?? ""}`);
    if (!prefix) throw new PathError("EINVAL", "serve", "", { reason: "the prefix is no URL path" });
    this.prefix = prefix.names;
    this.cache = new ReplyCache(fs);
  }

  readonly report = (error: unknown): void => this.options.onError?.(error);

  *respond(ask: Ask): Task<Reply> {
    const lookups = new Lookups(this.fs);
    let reply: Reply;
    try {
      const key = cacheKeyOf(ask);
      const cached = key && (yield* this.cache.get(key));
      if (cached) return cached;
      reply = yield* this.route(ask, lookups);
      if (key) this.cache.keep(key, reply);
    } catch (error) {
      this.report(error);
      reply = statusReply(codeOf(error) === "EACCES" || codeOf(error) === "EPERM" ? 403 : 500);
    }
    yield* lookups.closeAll(this.report);
    if (ask.method === "HEAD") reply.body = undefined;
    return reply;
  }

  private isVisible(name: string, depth: number): boolean {
    return (
      isName(name) && (name[0] !== "." || this.options.dotfiles === true || (name === ".well-known" && depth === 0))
    );
  }

  private *route(ask: Ask, lookups: Lookups): Task<Reply> {
    const { prefix, options } = this;
    const target = parseTarget(ask.target);
    if (target && !prefix.every((name, at) => name === target.names[at])) return statusReply(404);
    if (ask.method !== "GET" && ask.method !== "HEAD") return statusReply(405, { allow: "GET, HEAD" });
    if (!target) return statusReply(400);
    const names = target.names.slice(prefix.length);
    if (!names.every((name, depth) => this.isVisible(name, depth))) return statusReply(404);

    const found = yield* lookups.open(names.join("/") || ".");
    if (found?.info.type === "directory") {
      const index = yield* this.indexOf(lookups, found);
      const shown = (ask.original && parseTarget(ask.original)) || target;
      if ((index || options.listing) && !shown.endsInSlash) return statusReply(301, { location: withSlash(shown) });
      if (index) return yield* sendFile(lookups, ask, index, options);
      if (options.listing) {
        const entries = yield* readDirTask(this.fs, found.path);
        return listingReply(
          names,
          entries.filter(({ name }) => this.isVisible(name, names.length)),
        );
      }
    } else if (found && !target.endsInSlash) return yield* sendFile(lookups, ask, found, options);

    // A missing script or image must stay a 404, not turn into a page.
    const wantsPage = extname(names.at(-1) ?? "") === "" || ask.header("accept")?.includes("text/html");
    const fallback = options.fallback && wantsPage ? yield* lookups.open(options.fallback) : undefined;
    if (fallback?.info.type !== "file") return statusReply(404);
    // It also depends on what is missing.
    return { ...(yield* sendFile(lookups, ask, fallback, options)), source: undefined };
  }

  private *indexOf(lookups: Lookups, dir: Opened): Task<Opened | undefined> {
    for (const name of this.options.index ?? ["index.html"]) {
      const index = yield* lookups.open(childPath(dir.path, name));
      if (index?.info.type === "file") return index;
    }
    return undefined;
  }
}
