import { type AnyFS, has } from "../core/any-fs.js";
import type { DirEntry } from "../core/contracts.js";
import { codeOf, kindOf, PathError } from "../core/errors.js";
import { childPath, isName } from "../core/paths.js";
import { readDirTask } from "../helpers/read-dir.js";
import { mayBeMisread, refuseMisread } from "../helpers/support/windows-names.js";
import type { Task } from "../runtime/task.js";
import { Files } from "./files.js";
import { listingReply } from "./listing.js";
import { isDenial, Lookups } from "./lookups.js";
import { type Ask, type Reply, type ServeOptions, statusReply } from "./reply.js";
import { StandIns } from "./stand-ins.js";
import { isVisible, parseTarget, type RequestTarget, withSlash } from "./target.js";

function refuse(reason: string): never {
  throw new PathError("EINVAL", "serve", "", { reason });
}

/** Each may be written with its dot. */
function bareExtension(given: unknown): string {
  const bare = typeof given === "string" ? given.replace(/^\./, "") : "";
  return isName(bare) ? bare : refuse(`extensions must be names such as "html", got ${JSON.stringify(given)}`);
}

/** The one core of both handlers. */
export class Responder {
  private readonly prefix: string[];
  private readonly index: readonly string[];
  private readonly extensions: string[];
  private readonly files: Files;
  private readonly standIns: StandIns;

  constructor(
    private readonly fs: AnyFS,
    private readonly options: ServeOptions = {},
  ) {
    if (typeof fs?.open !== "function") refuse(`expected a file system, such as osFS("public"), got ${kindOf(fs)}`);
    for (const option of ["fallback", "notFound"] as const) {
      const page = options[option];
      if (page && typeof page !== "string") refuse(`${option} must be a file's path, got ${kindOf(page)}`);
    }
    this.prefix = (parseTarget(`/${options.prefix ?? ""}`) ?? refuse("the prefix is no URL path")).names;
    this.index = options.index ?? ["index.html"];
    const extensions = options.extensions ?? [];
    if (!Array.isArray(extensions)) refuse(`extensions must be an array, got ${kindOf(extensions)}`);
    this.extensions = extensions.map(bareExtension);
    this.files = new Files(options, "sync" in fs);
    this.standIns = new StandIns(fs, this.files, options);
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
    const { prefix } = this;
    const target = parseTarget(ask.target);
    if (target && !prefix.every((name, at) => name === target.names[at])) return statusReply(404);
    if (ask.method !== "GET" && ask.method !== "HEAD") return statusReply(405, { allow: "GET, HEAD" });
    if (!target) return statusReply(400);
    const names = target.names.slice(prefix.length);
    if (yield* this.isHidden(lookups, names)) return yield* this.standIns.forMissing(ask, lookups, undefined);

    const path = names.join("/") || ".";
    const mayBeFile = !target.endsInSlash && path !== ".";
    const file = mayBeFile ? yield* this.files.send(ask, lookups, path) : "directory";
    if (typeof file === "object") return file;
    return (
      (file === "directory" || lookups.doubt ? yield* this.directory(ask, lookups, target, names) : undefined) ??
      (mayBeFile ? yield* this.withExtension(ask, lookups, names) : undefined) ??
      (yield* this.standIns.forMissing(ask, lookups, path))
    );
  }

  /** True of a dotfile, and of a path that a Windows or macOS disk would take for another, perhaps one outside. */
  private *isHidden(lookups: Lookups, names: string[]): Task<boolean> {
    if (!names.every((name, depth) => isVisible(name, depth, this.options.dotfiles))) return true;
    const path = names.join("/") || ".";
    if (!mayBeMisread(path)) return false;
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

  private *withExtension(ask: Ask, lookups: Lookups, names: string[]): Task<Reply | undefined> {
    for (const extension of this.extensions) {
      const longer = names.map((name, at) => (at === names.length - 1 ? `${name}.${extension}` : name));
      if (yield* this.isHidden(lookups, longer)) continue;
      const reply = yield* this.files.send(ask, lookups, longer.join("/"));
      if (typeof reply === "object") return reply;
    }
    return undefined;
  }
}
