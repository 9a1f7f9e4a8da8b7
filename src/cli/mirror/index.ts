import { constants } from "node:os";
import { parseArgs } from "node:util";
import { asGlob, type Command, UsageError } from "../command.js";
import { Display, messageOf } from "./display.js";

const help = `Usage: everyfs mirror <from> <to> [options]

Makes <to> hold what <from> holds, by copying only what differs. Each is a
folder, a zip, a tar or s3://bucket/prefix. Unlike in rsync, <from> needs no
final slash.

  --delete            remove what <from> lacks, unless anything failed
  -n, --dry-run       list the changes, and make none
  --exclude <glob>    neither copy nor remove what matches (repeatable);
                      a pattern with no slash matches at any depth, and any
                      other starts at the top
  -c, --checksum      compare bytes, not times
  -I, --ignore-times  copy every file, changed or not
  -v, --verbose       list the changes
  --encoding <label>  of the names in an archive that are not UTF-8
  --no-limits         read an archive of any size; a gzipped tar goes into memory

A <to> that is named .zip, .tar, .tar.gz or .tgz is written afresh, so one that
exists is replaced only with --delete, and nothing of it is kept.`;

const STOPS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** One Ctrl-C arrives twice under npx, from the terminal and from npm. */
const ECHO_MS = 1000;
const NO_LIMITS = { maxEntries: Infinity, maxBytes: Infinity, maxMemory: Infinity };

/** Its reason is the name of the process's signal. Another one, a while later, ends the process at once. */
function untilStopped(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOPS) {
    const stop = (): void => {
      controller.abort(name);
      setTimeout(() => process.off(name, stop), ECHO_MS).unref();
    };
    process.on(name, stop);
  }
  return controller.signal;
}

/** To rsync a parenthesis is no syntax, and what a pattern was meant to protect must not be removed. */
function inBothReadings(given: string): string[] {
  const pattern = asGlob(given);
  return [pattern, pattern.replace(/\\.|[()]/gs, (token) => (token.length > 1 ? token : `\\${token}`))];
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      delete: { type: "boolean" },
      "dry-run": { type: "boolean", short: "n" },
      exclude: { type: "string", multiple: true },
      checksum: { type: "boolean", short: "c" },
      "ignore-times": { type: "boolean", short: "I" },
      verbose: { type: "boolean", short: "v" },
      encoding: { type: "string" },
      "no-limits": { type: "boolean" },
    },
  });
  const [from, to, third] = positionals;
  if (!from || !to) throw new UsageError("give the place to copy from, and the place to copy to");
  if (third !== undefined)
    throw new UsageError(`unexpected argument "${third}"; quote a pattern, so that the shell leaves it alone`);
  const { exclude, encoding, "dry-run": dryRun = false } = values;
  if (exclude?.includes("")) throw new UsageError("--exclude takes a pattern that is not empty");
  // From a list with CRLF line ends, it would protect nothing.
  if (exclude?.some((pattern) => /[\r\n]/.test(pattern)))
    throw new UsageError("a pattern of --exclude holds a line break; write ? to match one");
  const skip =
    exclude &&
    (await import("../../glob/path-matcher.js")).matcher(exclude.flatMap(inBothReadings), { baseNameMatch: true });

  const { transfer } = await import("./transfer.js");
  const [display, signal] = [new Display(), untilStopped()];
  try {
    const outcome = await transfer(from, to, {
      remove: values.delete,
      compare: values.checksum ? "contents" : "metadata",
      ignoreTimes: values["ignore-times"],
      reading: { encoding, ...(values["no-limits"] && NO_LIMITS) },
      onProgress: display.onProgress,
      onError: display.onError,
      dryRun,
      skip,
      signal,
    }).finally(() => display.wipe());
    if (dryRun || values.verbose) display.list(outcome.changes);
    display.summarize(outcome, dryRun);
    return display.failures > 0 ? 1 : 0;
  } catch (error) {
    if (!signal.aborted) throw new Error(messageOf(error));
    console.error("everyfs: stopped; run it again to finish");
    // Node stops listening as it winds down by itself, and the signal's echo would then kill it.
    process.once("beforeExit", (code) => process.exit(code));
    return 128 + constants.signals[signal.reason as (typeof STOPS)[number]];
  }
}

export const mirrorCommand: Command = { help, run };
