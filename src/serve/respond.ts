import { type AnyFS, has } from "../core/any-fs.js";
import type { DirEntry } from "../core/contracts.js";
import { codeOf, kindOf, PathError } from "../core/errors.js";
import { childPath, extname } from "../core/paths.js";
import { readDirTask } from "../helpers/read-dir.js";
import { refusesWhatIsMissing } from "../helpers/support/probe.js";
import { mayBeMisread, refuseMisread } from "../helpers/support/windows-names.js";
import type { Task } from "../runtime/task.js";
import { Files } from "./files.js";
import { listingReply } from "./listing.js";
import { isDenial, Lookups } from "./lookups.js";
import { type Ask, type Reply, type ServeOptions, statusReply } from "./reply.js";
import { isVisible, parseTarget, type RequestTarget, withSlash } from "./target.js";

/** The one core of both handlers. */
export class Responder {
  private readonly prefix: string[];
  private readonly index: readonly string[];
  private readonly files: Files;
  private hasRefusedMissing = false;

  constructor(
    private readonly fs: AnyFS,
    private readonly options: ServeOptions = {},
  ) {
    if (typeof fs?.open !== "function") {
      const reason = `expected a file system, such as osFS("public"), got ${kindOf(fs)}`;
      throw new PathError("EINVAL", "serve", "", { reason });
    }
    const prefix = parseTarget(`/${options.prefix ?? ""}`);
    if (!prefix) throw new PathError("EINVAL", "serve", "", { reason: "the prefix is no URL path" });
    this.prefix = prefix.names;
    this.index = options.index ?? ["index.html"];
    this.files = new Files(options, "sync" in fs);
  }

  readonly report = (error: unknown): void => this.options.onError?.(error);

  *respond(ask: Ask): Task<Reply> {
    const lookups = new Lookups(this.fs, this.report);
    let reply: Reply;
    try {
      reply = yield* this.route(ask, lookups);
    } catch (error) {
      if (error !== ask.departure().reason) this.report(error);
      reply = statusReply(isDenial(error) ? 403 : 500);
    } finally {
      if (lookups.held) yield* lookups.close();
    }
    if (ask.method === "HEAD") reply.body = undefined;
    return reply;
  }

  private *route(ask: Ask, lookups: Lookups): Task<Reply> {
    const { prefix, options } = this;
    const target = parseTarget(ask.target);
    if (target && !prefix.every((name, at) => name === target.names[at])) return statusReply(404);
    if (ask.method !== "GET" && ask.method !== "HEAD") return statusReply(405, { allow: "GET, HEAD" });
    if (!target) return statusReply(400);
    const names = target.names.slice(prefix.length);
    if (!names.every((name, depth) => isVisible(name, depth, options.dotfiles))) return statusReply(404);
    const path = names.join("/") || ".";
    if (mayBeMisread(path) && (yield* this.isMisread(lookups, path))) return statusReply(404);

    const file = target.endsInSlash || path === "." ? "directory" : yield* this.files.send(ask, lookups, path);
    if (typeof file === "object") return file;
    const reply =
      (file === "directory" || lookups.doubt ? yield* this.directory(ask, lookups, target, names) : undefined) ??
      (yield* this.fallback(ask, lookups, path));
    if (reply) return reply;
    if (lookups.doubt) throw lookups.doubt;
    return statusReply(404, options.fallback ? { vary: "Accept" } : undefined);
  }

  /** Whether a Windows or macOS disk would take the path for another, perhaps a dotfile or one outside. */
  private *isMisread(lookups: Lookups, path: string): Task<boolean> {
    try {
      yield* refuseMisread(this.fs, ".", path);
      // A confined disk refuses an alias itself, and a 403 would tell that the dotfile is there.
      if (has(this.fs, "access")) yield* lookups.typeOf(path);
      return false;
    } catch (error) {
      if (codeOf(error) === "EACCES") return true;
      throw error;
    }
  }

  /** An index file shows that its directory is there, which saves a look at that. */
  private *directory(ask: Ask, lookups: Lookups, target: RequestTarget, names: string[]): Task<Reply | undefined> {
    const path = names.join("/") || ".";
    const shown = (ask.original && parseTarget(ask.original)) || target;
    const redirect = shown.endsInSlash ? undefined : statusReply(301, { location: withSlash(shown) });
    for (const name of this.index) {
      const index = childPath(path, name);
      const found = redirect ? yield* lookups.typeOf(index) : yield* this.files.send(ask, lookups, index);
      if (typeof found === "object") return found;
      if (found === "file") return redirect;
    }
    if (!this.options.listing || (yield* lookups.typeOf(path)) !== "directory") return undefined;
    if (redirect) return redirect;
    const entries: DirEntry[] = [];
    for (const { name, type } of yield* readDirTask(this.fs, path)) {
      if (!isVisible(name, names.length, this.options.dotfiles)) continue;
      const linked = type === "symlink" ? yield* lookups.typeOf(childPath(path, name), "optional") : undefined;
      entries.push({ name, type: linked ?? type });
    }
    return listingReply(names, entries);
  }

  private *fallback(ask: Ask, lookups: Lookups, missing: string): Task<Reply | undefined> {
    const { fallback } = this.options;
    // A missing script or image must stay a 404, not turn into a page.
    if (!fallback || (extname(missing) !== "" && !ask.header("accept")?.includes("text/html"))) return undefined;
    // A guard's refusal must not be hidden by the fallback.
    if (lookups.doubt) this.hasRefusedMissing ||= yield* refusesWhatIsMissing(this.fs);
    if (lookups.doubt && !this.hasRefusedMissing) return undefined;
    const reply = yield* this.files.send(ask, lookups, fallback);
    if (typeof reply !== "object") return undefined;
    reply.headers.vary = reply.headers.vary ? `${reply.headers.vary}, Accept` : "Accept";
    return reply;
  }
}
