import type { S3Client } from "@aws-sdk/client-s3";
import type {
  MkdirFS,
  ModeOptions,
  OpenFileFS,
  RandomAccessFile,
  ReadDirFS,
  RemoveAllFS,
  RemoveFS,
  ReplaceFileFS,
  StatFS,
} from "../../src/abilities.js";
import type { OutputFile, SignalOptions } from "../../src/contracts.js";
import { PathError } from "../../src/errors.js";
import { type OpenFlags, parseFlags } from "../../src/flags.js";
import { resolveTask } from "../../src/helpers/resolve.js";
import { writeTo } from "../../src/helpers/write-file.js";
import { defineWrapper } from "../../src/kit/define-fs.js";
import type { Face } from "../../src/kit/face.js";
import { closing, runAsync } from "../../src/kit/task.js";
import { checkCreate, checkNewName, checkRemove } from "../../src/name-rules.js";
import { childPath, isName, normalize } from "../../src/paths.js";
import { Bucket } from "./bucket.js";
import { KeyTree } from "./tree.js";

export interface S3Options {
  /** Credentials, retries and timeouts are this client's. */
  client: S3Client;
  bucket: string;
  /** The directory of the bucket that is the FS's root. */
  prefix?: string | undefined;
  /** Takes each key that a listing cannot show as an entry. By default the listing fails with `EINVAL`. */
  onInvalidKey?: ((key: string) => void) | undefined;
}

/** An object being written. It appears whole at `close`, or not at all. */
export interface S3Upload extends OutputFile, AsyncDisposable {
  abort(): Promise<void>;
}

export interface S3FS extends OpenFileFS, MkdirFS, RemoveFS, RemoveAllFS, ReplaceFileFS, StatFS, ReadDirFS {
  open(path: string): Promise<RandomAccessFile>;
  /** Only `"w"` and `"wx"` write; any other way fails with `ENOTSUP`. */
  openFile(path: string, flags: OpenFlags, options?: ModeOptions): Promise<S3Upload>;
}

/** An S3 bucket, or a directory of one. Directories are prefixes. */
export function s3FS({ client, bucket, prefix = "", onInvalidKey }: S3Options): S3FS {
  const refuse = (reason: string): never => {
    throw new PathError("EINVAL", "s3FS", "", { reason });
  };
  if (typeof client?.send !== "function") refuse("client must be an S3Client (npm install @aws-sdk/client-s3)");
  if (typeof bucket !== "string" || bucket === "") refuse("bucket must be a bucket's name");
  const top = prefix.replace(/^\/|\/$/g, "");
  if (top !== "" && !top.split("/").every(isName)) refuse(`the prefix ${JSON.stringify(prefix)} is no plain path`);
  const tree = new KeyTree(new Bucket(client, bucket), top && `${top}/`, onInvalidKey);
  const lookUps: Face = { open: (path) => tree.open(path), stat: (path) => tree.stat(path) };

  /** A plain path is its own key. Only `..` and a trailing slash or dot make it necessary to look at the way. */
  async function locate(path: string, purpose: "use" | "create" | "mkdir" | "remove" = "use"): Promise<string> {
    if (!/(^|\/)\.\.(\/|$)|[^/]\/+\.?$|^\.$/.test(path) || (path === "." && purpose === "use"))
      return normalize(`/${path}`);
    const walk = await runAsync(resolveTask(lookUps, path, "parent"));
    if (purpose === "mkdir") checkNewName(walk, true);
    else if (purpose === "remove") checkRemove(walk);
    else if (purpose === "use" || !checkCreate(walk, false)) return walk.existing().path;
    return childPath(walk.dir.path, walk.name);
  }

  const openFile = async (path: string, flags: OpenFlags) =>
    tree.openFile(await locate(path, parseFlags(flags).create ? "create" : "use"), flags);
  return defineWrapper({
    open: async (path) => tree.open(await locate(path)),
    stat: async (path) => tree.stat(await locate(path)),
    readDir: async (path) => tree.readDir(await locate(path)),
    mkdir: async (path) => tree.mkdir(await locate(path, "mkdir")),
    remove: async (path) => tree.remove(await locate(path, "remove")),
    removeAll: async (path, options) => tree.removeAll(await locate(path, "remove"), options),
    openFile,
    async replaceFile(path: string, bytes: Uint8Array, options?: SignalOptions) {
      const file = await openFile(path, "w");
      return runAsync(closing(file, writeTo(file, path, bytes, options?.signal)));
    },
  });
}
