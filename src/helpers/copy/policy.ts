/** All that the engine is told of the call that it works for. */
export interface Policy {
  /** The call's name, for errors. */
  readonly op: string;
  /** `"everything"` adds owners, set-id bits, exact times and the top directory's attributes, as a rename does. */
  readonly keeps: "modes and times" | "everything";
  /** Whether it may fill a top directory that it did not make, and make the parents of one. */
  readonly merges: boolean;
  /** A file is written `"in place"` as by `cp`, or `"aside"` and then renamed, where the target can do that. */
  readonly writes: "in place" | "aside";
  /** Where it is not known whether the target can hold links, each is tried, or all are followed. */
  readonly unsureOfLinks: "try" | "follow";
  /** Then it notes what it has copied, so that a later save is not removed. */
  readonly removesSource: boolean;
  /** Whether a bucket may do without the marker of a directory that has entries. It then goes with the last of them. */
  readonly impliesDirectories?: boolean;
  /** Whether each entry is described before any is copied. A listing that holds the infos then saves those calls. */
  readonly describesAll?: boolean;
  /** Then not even a probe is written. */
  readonly isDryRun?: boolean | undefined;
  /** Whether the progress counts a file's bytes for each of its names. */
  readonly countsEachName?: boolean;
}
