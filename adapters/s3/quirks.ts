/** Where a server departs from S3 in a way that takes extra requests, or a refusal, to get round. */
export interface Quirks {
  /** A shallow listing may go on showing a prefix after its last key has gone. */
  listsEmptyPrefixes?: boolean;
  /** Behind such a prefix is a real directory, which keeps a file from taking its name until the server clears it. */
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

const SEAWEEDFS: Quirks = {
  listsEmptyPrefixes: true,
  keepsDirectories: true,
  cutsDeepListings: true,
  misreadsBackslashes: true,
  copiesOldHeaders: true,
};
/** Only a versioned bucket has these, but to ask which kind one is takes a right of its own. */
const MINIO: Quirks = { listsEmptyPrefixes: true, hidesBelowDeleted: true };

/**
 * From the headers of a reply. A proxy may put its own name in `server`, but passes on the request's id, which both
 * start with the time in nanoseconds.
 */
export function quirksOf(headers: Record<string, string | undefined> = {}): Quirks | undefined {
  const { server = "", "x-amz-request-id": id = "", "x-amz-id-2": host = "" } = headers;
  if (server.startsWith("SeaweedFS") || /^1[\dA-F]{23}$/.test(id)) return SEAWEEDFS;
  if (server.startsWith("MinIO") || (/^1[\dA-F]{15}$/.test(id) && /^[\da-f]{64}$/.test(host))) return MINIO;
  return undefined;
}
