// What `everyfs mirror` shows.
import type { Change } from "../../helpers/diff.js";
import type { MirrorProgress } from "../../mirror/options.js";
import { printable } from "../command.js";

const REDRAW_MS = 100;
const WIDEST_BAR = 30;
const WIPE = "\r\x1b[K";

/** The library's advice names its options, and here they are flags. */
const FLAGS: [RegExp, string][] = [
  [/leads out of the source$/, "$&; copy what it leads to with --copy-links"],
  [/(?<=no link can be made in the target; )/, "copy what it leads to with --copy-links, or "],
  [/with skip$/, "with --exclude"],
  [/with remove$/, "with --delete"],
  [/; [^;]*allowMissingEnd.*$/, ""],
  [/raise max(Entries|Bytes|Memory)$/, "lift it with --no-limits"],
];

export function messageOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return printable(FLAGS.reduce((text, [option, flag]) => text.replace(option, flag), message));
}

function formatBytes(bytes: number): string {
  const power = [1, 2, 3, 4].findLast((each) => bytes >= 0.99995 * 1000 ** each) ?? 0;
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1000 ** power).toFixed(1)} ${" kMGT"[power]}B`;
}

/** As `0:07` or `1:02:07`. */
function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (count: number): string => `${count}`.padStart(2, "0");
  return `${hours > 0 ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}

type Progress = Pick<MirrorProgress, "bytes" | "totalBytes">;

/** One line that is shorter than `columns`, since one that wraps cannot be drawn over. */
export function formatBar({ bytes, totalBytes }: Progress, seconds: number, columns: number): string {
  const share = totalBytes > 0 ? Math.min(bytes / totalBytes, 1) : 1;
  const rate = seconds > 0 ? bytes / seconds : 0;
  const left = rate > 0 ? formatDuration(Math.max(totalBytes - bytes, 0) / rate) : "-:--";
  const figures = `${Math.floor(share * 100)}% ${formatBytes(bytes)} of ${formatBytes(totalBytes)}, ${formatBytes(rate)}/s, ${left} left`;
  // The figures are at most about 50 long. The bar keeps its width as they change.
  const width = Math.min(columns - 56, WIDEST_BAR);
  const bar = width > 0 ? `[${"#".repeat(Math.floor(share * width)).padEnd(width, "-")}] ` : "";
  return (bar + figures).slice(0, columns - 1);
}

export interface Outcome {
  changes: Change[];
  /** Nothing of the old archive is kept, so every entry counts as added. */
  replacesArchive?: boolean;
}

/** The bar and the failures go to stderr, and the changes and the summary to stdout. */
export class Display {
  private readonly hasBar = process.stderr.isTTY === true && process.env.TERM !== "dumb";
  failures = 0;
  private bytes = 0;
  private readonly startedAt = performance.now();
  private copyingSince: number | undefined;
  private drawnAt = -Infinity;

  constructor() {
    if (this.hasBar) process.stderr.write("comparing...");
  }

  readonly onProgress = (progress: Progress): void => {
    this.bytes = progress.bytes;
    const now = performance.now();
    this.copyingSince ??= now;
    if (!this.hasBar || now - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = now;
    process.stderr.write(WIPE + formatBar(progress, (now - this.copyingSince) / 1000, process.stderr.columns || 80));
  };

  readonly onError = (error: unknown): void => {
    this.failures++;
    this.say(messageOf(error));
  };

  say(message: string): void {
    this.wipe();
    console.error(`everyfs: ${printable(message)}`);
  }

  wipe(): void {
    if (this.hasBar) process.stderr.write(WIPE);
    this.drawnAt = -Infinity;
  }

  list(changes: Change[]): void {
    if (changes.length > 0) console.log(changes.map(({ kind, path }) => `${kind} ${printable(path)}`).join("\n"));
  }

  summarize({ changes, replacesArchive }: Outcome, isDryRun: boolean): void {
    const countOf = (each: string): string => `${changes.filter(({ kind }) => kind === each).length} ${each}`;
    const counts = replacesArchive
      ? [countOf("added"), "in place of all that the old archive held"]
      : ["added", "changed", "removed"].map(countOf);
    if (this.failures > 0) counts.push(`${this.failures} failed`);
    const seconds = ((performance.now() - this.startedAt) / 1000).toFixed(1);
    console.log(
      `${counts.join(", ")}; ${isDryRun ? "a dry run" : `${formatBytes(this.bytes)} copied in ${seconds} s`}`,
    );
  }
}
