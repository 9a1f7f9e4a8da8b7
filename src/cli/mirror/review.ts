// What `everyfs mirror` does once it knows the changes, and before it makes any: it warns, asks or refuses.
import { basename, resolve } from "node:path";
import { isatty } from "node:tty";
import type { PathError } from "../../core/errors.js";
import { childPath } from "../../core/paths.js";
import { entriesDownTo, type WalkEntry } from "../../helpers/walk.js";
import type { MirrorPreview } from "../../mirror/options.js";
import { printable } from "../command.js";
import type { Exclusions } from "../exclusions.js";
import { type Doubt, warningOf } from "../misses.js";
import { type Display, messageOf } from "./display.js";
import { agrees } from "./terminal.js";

const MOST_NAMED = 8;

/** A pattern that is of no use unless it matches something in the source. */
export type Sought = [flag: string, matches: (entry: WalkEntry) => boolean];

export interface ReviewSettings {
  from: string;
  to: string;
  removes: boolean;
  isDryRun: boolean;
  maxDelete: number | undefined;
  exclusions: Exclusions | undefined;
  sought: Sought[];
  display: Display;
  signal: AbortSignal;
}

const counted = (count: number): string => `${count} ${count === 1 ? "entry" : "entries"}`;

/** The directories of a mount point may be there with none of their files. */
function isMost(removed: WalkEntry[], target: WalkEntry[]): boolean {
  const filesOf = (entries: WalkEntry[]): number => entries.filter(({ type }) => type !== "directory").length;
  return removed.length > target.length / 2 || filesOf(removed) > filesOf(target) / 2;
}

/** The topmost of the entries, each with how many go along with it, the largest first. */
function topsOf(removed: WalkEntry[]): [WalkEntry, number][] {
  const byPath = new Map(removed.map((entry) => [entry.path, entry]));
  const counts = new Map<WalkEntry, number>();
  for (const { path, type } of removed) {
    const top = entriesDownTo(path, type).flatMap((each) => byPath.get(each.path) ?? [])[0] as WalkEntry;
    counts.set(top, (counts.get(top) ?? 0) + 1);
  }
  return [...counts].sort(([, a], [, b]) => b - a);
}

function withParents(entries: WalkEntry[]): WalkEntry[] {
  const all = entries.flatMap(({ path, type }) => entriesDownTo(path, type));
  return [...new Map(all.map((entry) => [entry.path, entry])).values()];
}

export class Review {
  /** Why a dry run would have been refused. It still lists its changes. */
  refusal: string | undefined;
  private readonly mayAsk: boolean;

  constructor(private readonly settings: ReviewSettings) {
    this.mayAsk = settings.removes && !settings.isDryRun && isatty(0);
  }

  get countsRemovals(): boolean {
    return this.mayAsk || this.settings.maxDelete !== undefined;
  }

  get isNeeded(): boolean {
    return this.countsRemovals || this.settings.exclusions !== undefined || this.settings.sought.length > 0;
  }

  /** Throws unless the work may go on. */
  async check({ changes, source, target }: MirrorPreview): Promise<true> {
    const { maxDelete = Infinity, sought, display } = this.settings;
    for (const [flag, matches] of sought)
      if (!source.some(matches)) display.say(`warning: ${flag} matches nothing; a path starts inside the source`);
    const paths = new Set(changes.filter(({ kind }) => kind === "removed").map(({ path }) => path));
    const removed = target.filter(({ path }) => paths.has(path));
    const removesMissed = this.warnOfMisses(source, removed);
    if (removed.length > maxDelete)
      this.refuse(`--delete would remove ${counted(removed.length)}, and --max-delete allows ${maxDelete}`);
    if (!this.mayAsk || !(removesMissed || isMost(removed, target))) return true;
    const lines = this.describe(removed, target);
    await this.ask(removesMissed ? [...lines, "A pattern was perhaps meant to spare some of it."] : lines);
    return true;
  }

  /** The same for an old archive that cannot be listed. It then counts as empty. */
  readonly checkUncounted = async (error: Partial<PathError>): Promise<[]> => {
    const { to, maxDelete, signal } = this.settings;
    signal.throwIfAborted();
    const loss = `--delete would replace ${to}, which cannot be listed (${messageOf(error.reason ?? error)})`;
    if (maxDelete !== undefined) this.refuse(`${loss}, so --max-delete cannot count its entries`);
    if (this.mayAsk) await this.ask([`${loss}.`]);
    return [];
  };

  private refuse(reason: string): void {
    this.refusal = `${reason}; nothing was changed`;
    if (!this.settings.isDryRun) throw new Error(this.refusal);
  }

  /** True if something that a pattern has missed is to be removed. */
  private warnOfMisses(source: WalkEntry[], removed: WalkEntry[]): boolean {
    const { exclusions, display } = this.settings;
    if (!exclusions) return false;
    const warned = new Set<string>();
    const warn = (doubts: Doubt[], entries: WalkEntry[]): void => {
      for (const doubt of entries.length > 0 ? doubts : []) {
        const key = `${doubt.place} ${doubt.pattern}`;
        const warning = !warned.has(key) && warningOf(doubt, entries);
        if (warning && warned.add(key)) display.say(`warning: ${warning}`);
      }
    };
    warn([...exclusions.doubts, ...exclusions.doubtsOfRemovals], withParents(removed));
    const removesMissed = warned.size > 0;
    warn(exclusions.doubts, source);
    return removesMissed;
  }

  private describe(removed: WalkEntry[], target: WalkEntry[]): string[] {
    const { from, to } = this.settings;
    const tops = topsOf(removed);
    const lines = [
      removed.length === target.length
        ? `--delete would remove all that is in ${to}, ${counted(target.length)}:`
        : `--delete would remove ${removed.length} of the ${target.length} entries in ${to}:`,
    ];
    for (const [{ path, type }, count] of tops.slice(0, MOST_NAMED))
      lines.push(type === "directory" ? `  ${path}/ (${counted(count)})` : `  ${path}`);
    if (tops.length > MOST_NAMED) lines.push(`  and ${tops.length - MOST_NAMED} more`);
    const name = basename(resolve(from));
    if (tops.some(([{ path, type }]) => path === name && type === "directory"))
      lines.push(`To fill ${childPath(to, name)}, as rsync would, give that as the target.`);
    return lines;
  }

  private async ask(lines: string[]): Promise<void> {
    const { display, signal } = this.settings;
    display.wipe();
    if (!(await agrees([...lines.map(printable), "Go on?"].join("\n"), signal))) throw new Error("nothing was changed");
  }
}
