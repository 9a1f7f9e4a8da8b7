/** Where a server departs from S3 in a way that takes extra requests, or a refusal, to get round. */
export interface Quirks {
  /** A shallow listing may go on showing a prefix after its last key has gone. */
  listsEmptyPrefixes?: boolean;
  /** Behind such a prefix is a real directory, which keeps a file from taking its name. */
  keepsDirectories?: boolean;
  /** A deep listing that meets such directories may end early, and pass for whole. */
  cutsDeepListings?: boolean;
  /** In a versioned bucket, no listing shows the keys below the name of a deleted file. */
  hidesBelowDeleted?: boolean;
  /** A backslash in a key is taken for a slash, so the key would name another file. */
  misreadsBackslashes?: boolean;
  /** Its copy keeps the content headers of the source, whatever the request says. */
  copiesOldHeaders?: boolean;
}

/** `server` is the header of that name in a reply. */
export function quirksOf(server = ""): Quirks {
  if (server.startsWith("SeaweedFS"))
    return {
      listsEmptyPrefixes: true,
      keepsDirectories: true,
      cutsDeepListings: true,
      misreadsBackslashes: true,
      copiesOldHeaders: true,
    };
  // Only a versioned bucket has these, but to ask which kind this is takes a right of its own.
  return server.startsWith("MinIO") ? { listsEmptyPrefixes: true, hidesBelowDeleted: true } : {};
}
