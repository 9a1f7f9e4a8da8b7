import type { FileInfo } from "../core/contracts.js";
import { platform } from "../core/platform.js";
import type { Task } from "../runtime/task.js";
import { type Answer, answer } from "./answer.js";
import { bodyOf } from "./body.js";
import { type Choice, choose, isSameChoice, isSameVersion } from "./choice.js";
import { acceptedCodings, type Coding } from "./conditions.js";
import { type Form, load } from "./form.js";
import { FormCache, type Kept } from "./form-cache.js";
import type { Lookups, OpenedFile } from "./lookups.js";
import { type Ask, type Reply, type ServeOptions, statusReply } from "./reply.js";

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const ONLY_IDENTITY = ["identity"] as const;

/** Taken now, so that a test's fake timers do not stop the server. Only a runtime with a disk uses it. */
const immediately = /* @__PURE__ */ platform("setImmediate");

/** A disk's clock moves in steps, so a second change within one step would leave no trace. */
function hasSettled({ ctimeMs = 0, mtimeMs }: FileInfo, now: number): boolean {
  const step = (ctimeMs || mtimeMs) % 1000 === 0 ? 2100 : 50;
  return Math.abs(now - ctimeMs) > step && Math.abs(now - mtimeMs) > step;
}

function* withBody(ask: Ask, lookups: Lookups, form: Form, opened: OpenedFile, { reply, unread }: Answer): Task<Reply> {
  if (unread) reply.body = yield* bodyOf(ask, lookups, opened, unread, form.mustDecode);
  return reply;
}

/** Answers for one file at a time. What it learns it keeps, and checks against the FS at each use. */
export class Files {
  private readonly cache = new FormCache();
  private arrivals = 0;
  private turn: Promise<void> | undefined;

  /** `isLocal`: the FS can block, so a look at it costs no request. */
  constructor(
    private readonly options: ServeOptions,
    private readonly isLocal: boolean,
  ) {}

  /** Undefined if there is nothing at `path`. */
  *send(ask: Ask, lookups: Lookups, path: string): Task<Reply | "directory" | undefined> {
    const accepted = acceptedCodings(ask.header("accept-encoding"));
    let sought = this.options.precompressed === false ? ONLY_IDENTITY : accepted.codings;
    const key = accepted.key + path;
    const kept = this.cache.get(key);
    if (kept) {
      const reply = yield* this.reuse(ask, lookups, kept, sought);
      if (reply) return reply;
      this.cache.delete(key);
      yield* lookups.close();
    }
    for (;;) {
      const began = Date.now();
      const choice = yield* choose(lookups, path, sought);
      if (!choice || choice.original.info.type === "directory") return choice && "directory";
      const loaded = yield* load(ask, lookups, choice, accepted.codings, sought);
      if (loaded === "unacceptable") return statusReply(406, { vary: "Accept-Encoding" });
      if (loaded !== "gone") {
        const { form, opened } = loaded;
        this.keep(key, form, choice, lookups.isLocalDisk, began);
        return yield* withBody(ask, lookups, form, opened, answer(ask, path, form, this.options));
      }
      if (!choice.sibling) return undefined;
      sought = sought.filter((coding) => coding !== choice.sibling?.coding);
      yield* lookups.close();
    }
  }

  /** Keeps a form only if every change to it will show. */
  private keep(key: string, form: Form, choice: Choice, isOnDisk: boolean, began: number): void {
    const { original, sibling } = choice;
    const showsChanges = (info: FileInfo): boolean => (isOnDisk ? hasSettled(info, began) : info.etag !== undefined);
    if (!showsChanges(original.info) || (sibling && !showsChanges(sibling.info))) return;
    const chosen = form.source.path === sibling?.path ? sibling : original;
    if (!isSameVersion(chosen.info, form.source.info)) return;
    this.cache.set(key, { form, choice, isOnDisk, checkedAfter: 0, trustedUntil: this.trustFor(form, choice) });
  }

  /** Until when a choice stands. To miss a new sibling costs only compression, but to miss a new original is wrong. */
  private trustFor({ source }: Form, { original }: Choice): number {
    const now = Date.now();
    if (source.path !== original.path) return this.isLocal ? 0 : now + MINUTE;
    const age = source.info.mtimeMs === 0 ? 0 : now - source.info.mtimeMs;
    return now + Math.min(Math.max(age / 10, MINUTE), DAY);
  }

  /** Undefined if the form is out of date. */
  private *reuse(ask: Ask, lookups: Lookups, kept: Kept, sought: readonly Coding[]): Task<Reply | undefined> {
    const { form, choice } = kept;
    const { path } = choice.original;
    const isTrusted = !kept.isOnDisk && Date.now() < kept.trustedUntil;
    const arrival = ++this.arrivals;
    // One check serves all the requests that came before it, so wait for those that came with this one.
    if (kept.isOnDisk) yield this.nextTurn();
    if (!isTrusted && kept.checkedAfter < arrival) {
      const { arrivals } = this;
      if (kept.isOnDisk && !lookups.direct) return undefined;
      if (!isSameChoice(choice, yield* choose(lookups, path, sought))) return undefined;
      kept.checkedAfter = arrivals;
      kept.trustedUntil = this.trustFor(form, choice);
    }
    const answered = answer(ask, path, form, this.options);
    const { source } = form;
    if (!answered.unread) {
      const isCurrent = !isTrusted || isSameVersion(source.info, yield* lookups.findOne(source.path, "optional"));
      return isCurrent ? answered.reply : undefined;
    }
    const opened = yield* lookups.open(source.path, answered.unread.length, "optional");
    if (!opened || !isSameVersion(source.info, opened.info)) return undefined;
    return yield* withBody(ask, lookups, form, opened, answered);
  }

  private nextTurn(): Promise<void> {
    this.turn ??= new Promise((resolve) =>
      immediately(() => {
        this.turn = undefined;
        resolve();
      }),
    );
    return this.turn;
  }
}
