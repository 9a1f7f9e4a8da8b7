// The command line of `everyfs mirror`. All that is wrong with it shows here, before either end is opened.
import { parseArgs } from "node:util";
import { UsageError, wholeNumber } from "../command.js";
import type { Exclusions } from "../exclusions.js";
import type { Sought } from "./review.js";
import type { TransferOptions } from "./transfer.js";

export const help = `Usage: everyfs mirror <from> <to> [options]

Makes <to> hold what <from> holds, by copying only what differs. Each is a
folder, a zip, a tar or s3://bucket/prefix. Unlike in rsync, <from> needs no
final slash, and never becomes a folder inside <to>.

  --delete               remove what <from> lacks, unless anything failed;
                         at a terminal, ask first if that is most of <to>
  --max-delete <n>       change nothing if that would be more than <n> entries
  -n, --dry-run          list the changes, and make none
  --exclude <glob>       neither copy nor remove what matches
  --exclude-from <file>  the same for what a file like .gitignore ignores
  --header <header>      set "Name: value" on each object that is uploaded, or
                         "<glob>=Name: value" on those that match; the last wins
  --last <glob>          copy what matches only once all else has arrived
  -L, --copy-links       copy what links lead to, outside <from> too
  -c, --checksum         compare bytes, not times
  -I, --ignore-times     copy every file, changed or not
  -v, --verbose          list the changes
  --encoding <label>     of the names in an archive that are not UTF-8
  --no-limits            read an archive of any size; a gzipped tar goes into memory

A <glob> with no slash matches at any depth, and any other starts at the top.
--exclude, --exclude-from, --header and --last can be repeated.

A <to> that is named .zip, .tar, .tar.gz or .tgz is written afresh, so one that
exists is replaced only with --delete, and nothing of it is kept.`;

const NO_LIMITS = { maxEntries: Infinity, maxBytes: Infinity, maxMemory: Infinity };

export interface Flags {
  from: string;
  to: string;
  isVerbose: boolean;
  maxDelete: number | undefined;
  exclusions: Exclusions | undefined;
  sought: Sought[];
  options: TransferOptions;
}

export async function readFlags(args: string[]): Promise<Flags> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      delete: { type: "boolean" },
      "max-delete": { type: "string" },
      "dry-run": { type: "boolean", short: "n" },
      exclude: { type: "string", multiple: true },
      "exclude-from": { type: "string", multiple: true },
      header: { type: "string", multiple: true },
      last: { type: "string", multiple: true },
      "copy-links": { type: "boolean", short: "L" },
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
  const { header, last, encoding, "max-delete": limit } = values;
  if (header && !/^s3:\/\//i.test(to))
    throw new UsageError("--header is for a target in a bucket: only that keeps one");
  const maxDelete = limit === undefined ? undefined : wholeNumber("max-delete", limit);
  const exclusions =
    (values.exclude ?? values["exclude-from"]) && (await import("../exclusions.js")).mirrorExclusions(values, from);
  const isLast = last && (await import("../patterns.js")).flagMatcher("last", last);
  const forHeaders = header && (await import("./headers.js"));
  const rules = forHeaders ? header.map(forHeaders.readHeader) : [];
  const sought = rules.flatMap(({ pattern, matches }): Sought[] =>
    pattern ? [[`--header "${pattern}"`, ({ path }) => matches(path)]] : [],
  );
  if (isLast) sought.push([`--last "${last.join('" "')}"`, isLast]);
  const options: TransferOptions = {
    remove: values.delete,
    dryRun: values["dry-run"],
    compare: values.checksum ? "contents" : "metadata",
    ignoreTimes: values["ignore-times"],
    links: values["copy-links"] ? "follow" : undefined,
    skip: exclusions?.skip,
    last: isLast,
    headers: forHeaders?.headersFrom(rules),
    reading: { encoding, ...(values["no-limits"] && NO_LIMITS) },
  };
  return { from, to, isVerbose: values.verbose === true, maxDelete, exclusions, sought, options };
}
