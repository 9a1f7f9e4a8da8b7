/**
 * Files as a literal, flat (`"src/a.ts": "text"`) or nested. `{}` and `null` are empty directories, as is a key that
 * ends in a slash and has no bytes.
 */
export interface Tree {
  [path: string]: string | Uint8Array | null | Tree | TreeAttributes;
}

/** Under the key `"."`, these describe the entry itself. With none of the first three it is a directory. */
export interface TreeAttributes {
  contents?: string | Uint8Array;
  /** The target of a symbolic link. */
  symlink?: string;
  /** The path, from the root, of the file that this is a hard link to. */
  link?: string;
  mode?: number;
  mtimeMs?: number;
  atimeMs?: number;
  ctimeMs?: number;
  birthtimeMs?: number;
  uid?: number;
  gid?: number;
}
