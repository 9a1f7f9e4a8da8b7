import { fail } from "../../src/core/errors.js";
import { onFailure, runAsync, wait } from "../../src/runtime/task.js";
import type { Bucket, Version } from "./bucket.js";
import { isDeleted, isDenied, isMissingOrDenied, unless } from "./errors.js";
import { holdsKeys, pageOf, parentOf } from "./listing.js";

/** Listings go after a pause, and at some age. Another client can race a write however fresh they are. */
const KEPT_MS = { idle: 5000, most: 60_000 };
const MOST_REMEMBERED = 100_000;

/** A directory, as far as its listing has been read and with what we have put there since. */
export interface Look {
  /** Later looks have higher numbers. */
  readonly serial: number;
  /** By key or prefix. True for a directory or a file that we have written, and false for a prefix with no key. */
  readonly entries: Map<string, Version | boolean>;
  /** Without the right to list, there are only our own entries. */
  state: "unread" | "partial" | "whole" | "denied";
  isThere: boolean;
  token?: string | undefined;
  busy?: Promise<unknown> | undefined;
}

/** Fails unless a directory may be made there. */
export async function checkDirectoryName(bucket: Bucket, prefix: string): Promise<void> {
  try {
    await bucket.send("HeadObject", { Key: prefix.slice(0, -1) });
  } catch (error) {
    if (isDeleted(error) && bucket.quirks.hidesBelowDeleted)
      fail(
        "ENOTSUP",
        "this server never lists a directory that has the name of a deleted file; delete the file's versions first",
      );
    if (isMissingOrDenied(error)) return;
    throw error;
  }
  fail("ENOTDIR");
}

/** To delete such a directory is no way round: the server would later clear away the file in its place. */
async function refuseKeptDirectory(bucket: Bucket, key: string): Promise<void> {
  const page = await unless(isDenied, pageOf(bucket, key, { isShallow: true }));
  if (page?.emptyPrefixes?.includes(`${key}/`))
    fail("EAGAIN", "this server still keeps a directory of this name that was removed; try again in a minute");
}

/**
 * Keeps our own writes from making a key that is also a prefix. It looks at a directory once for all the files
 * that go into it.
 */
export class WriteGuard {
  /** The serial of the next look. */
  serial = 0;
  /** What was seen before the last of these may have gone with it. */
  removals = 0;
  private readonly looks = new Map<string, Look>();
  private remembered = 0;
  private usedAt = 0;
  private forgotAt = 0;
  /** How many writes are under way at each key, and below each prefix. No listing shows them yet. */
  private readonly underWay = new Map<string, number>();

  constructor(private readonly root: string) {}

  /**
   * Fails unless a file may be written there, and gives what to call when that write has ended. Without the right to
   * list, it sees only files that are in the way.
   */
  async claim(bucket: Bucket, key: string): Promise<() => void> {
    const { underWay } = this;
    const held = [key];
    for (let dir = parentOf(key); dir.length > this.root.length; dir = parentOf(dir)) {
      if (underWay.has(dir.slice(0, -1))) fail("ENOTDIR");
      held.push(dir);
    }
    if (underWay.has(`${key}/`)) fail("EISDIR");
    for (const each of held) underWay.set(each, (underWay.get(each) ?? 0) + 1);
    const release = (): void => {
      for (const each of held.splice(0)) {
        if (underWay.get(each) === 1) underWay.delete(each);
        else underWay.set(each, (underWay.get(each) as number) - 1);
      }
    };
    await runAsync(onFailure(wait(this.checkFile(bucket, key)), release));
    return release;
  }

  private async checkFile(bucket: Bucket, key: string): Promise<void> {
    const look = await this.look(bucket, parentOf(key));
    await this.imply(bucket, parentOf(key), look);
    // One more page for each file: a single write to a huge directory stays cheap, and many soon need no request.
    if (look.state === "partial") await this.inTurn(bucket, look, () => this.readPage(bucket, parentOf(key), look));
    const prefix = `${key}/`;
    if (look.state === "partial" || look.entries.has(prefix)) {
      // What we remember only says where to look: the directory may have gone since.
      if ((await unless(isDenied, holdsKeys(bucket, prefix))) ?? look.entries.get(prefix)) fail("EISDIR");
      if (look.entries.has(prefix)) this.forget();
      if (bucket.quirks.keepsDirectories) await refuseKeptDirectory(bucket, key);
    }
    this.remember(look, key, true);
  }

  /** Whether a recent look or write showed the directory. */
  knows(prefix: string): boolean {
    this.expire();
    return this.looks.get(prefix)?.isThere === true;
  }

  sawDirectory(prefix: string): void {
    this.recent(prefix, 0).isThere = true;
  }

  /** `isEmpty` if a listing showed that nothing was there. */
  madeDirectory(prefix: string, isEmpty: boolean): void {
    this.expire();
    const parent = this.looks.get(parentOf(prefix));
    if (parent) this.remember(parent, prefix, true);
    // A write may have gone into it meanwhile.
    const { entries = new Map() } = this.looks.get(prefix) ?? {};
    this.looks.set(prefix, { serial: this.serial++, entries, state: isEmpty ? "whole" : "denied", isThere: true });
  }

  /** Call it when directories or files have gone. */
  noteRemoval(): void {
    this.removals++;
    this.forget();
  }

  private forget(): void {
    this.looks.clear();
    this.remembered = 0;
    this.forgotAt = Date.now();
  }

  /** At least the first page of a directory, from a look whose serial is `oldest` or later. */
  async look(bucket: Bucket, prefix: string, oldest = 0): Promise<Look> {
    const look = this.recent(prefix, oldest);
    if (look.state === "unread")
      await this.inTurn(bucket, look, async () => look.state === "unread" && this.readPage(bucket, prefix, look));
    return look;
  }

  private recent(prefix: string, oldest: number): Look {
    this.expire();
    const known = this.looks.get(prefix);
    if (known && known.serial >= oldest) return known;
    const look: Look = { serial: this.serial++, entries: new Map(), state: "unread", isThere: prefix === this.root };
    this.looks.set(prefix, look);
    return look;
  }

  private expire(): void {
    const now = Date.now();
    const isOld = now - this.usedAt > KEPT_MS.idle || now - this.forgotAt > KEPT_MS.most;
    if (isOld || this.remembered + this.looks.size > MOST_REMEMBERED) this.forget();
    this.usedAt = now;
  }

  private remember(look: Look, key: string, entry: Version | boolean): void {
    look.entries.set(key, entry);
    this.remembered++;
  }

  /** One caller at a time asks for a look, with its own signal. If it fails, the next asks for itself. */
  private async inTurn(bucket: Bucket, look: Look, ask: () => Promise<unknown>): Promise<void> {
    for (let other = look.busy; other; other = look.busy) await bucket.during(async () => other);
    const asking = ask().finally(() => {
      look.busy = undefined;
    });
    look.busy = asking.catch(() => {});
    await asking;
  }

  private async readPage(bucket: Bucket, prefix: string, look: Look): Promise<void> {
    if (look.state === "whole" || look.state === "denied") return;
    const page = await unless(isDenied, pageOf(bucket, prefix, { isShallow: true, token: look.token }));
    const { objects = [], prefixes = [], emptyPrefixes = [], token } = page ?? {};
    for (const object of objects) if (!look.entries.has(object.key)) this.remember(look, object.key, object);
    for (const each of prefixes) this.remember(look, each, true);
    for (const each of emptyPrefixes) if (!look.entries.has(each)) this.remember(look, each, false);
    look.isThere ||= objects.length + prefixes.length > 0;
    look.token = token;
    look.state = !page ? "denied" : token ? "partial" : "whole";
  }

  /** A write will make the directory, if it is not there, and so no file may have its name. */
  private async imply(bucket: Bucket, prefix: string, look: Look): Promise<void> {
    if (look.isThere) return;
    await this.inTurn(bucket, look, async () => {
      if (look.isThere) return;
      await checkDirectoryName(bucket, prefix);
      const parent = await this.look(bucket, parentOf(prefix));
      await this.imply(bucket, parentOf(prefix), parent);
      this.remember(parent, prefix, true);
      look.isThere = true;
    });
  }
}
