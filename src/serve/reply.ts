import { toBytes } from "../core/bytes.js";
import type { Reader } from "../core/contracts.js";

/** For `nodeHandler` and `fetchHandler` alike. */
export interface ServeOptions {
  /** The URL path under which the FS appears, such as `"/static"`. A mount path of Express needs none. */
  prefix?: string | undefined;
  /** The names that stand for a directory. Default: `["index.html"]`. */
  index?: readonly string[] | undefined;
  /** Tried in turn for a path that is not there. With `["html"]`, `/about` finds `about.html`. */
  extensions?: readonly string[] | undefined;
  /**
   * The file to send with status 200 for a page that is not there, as a single-page application wants. A request that
   * does not accept HTML gets a plain 404. So does a path with an extension, such as a missing script, unless the
   * request names `text/html`. If this names no file, `onError` hears of it.
   */
  fallback?: string | undefined;
  /**
   * The file to send with status 404, to a client that takes HTML. It is `no-cache` whatever `cacheControl` says, so
   * that it does not outlast the missing file's arrival. If this names no file, `onError` hears of it.
   */
  notFound?: string | undefined;
  /** Lists a directory that has no index file. */
  listing?: boolean | undefined;
  /** Serves names that start with a dot. `/.well-known` is always served. */
  dotfiles?: boolean | undefined;
  /**
   * Whether to look for embedded br and gzip forms, and for `a.js.br` and `a.js.gz` beside `a.js`. Default: true. Such
   * a file is sent whatever its age, so turn this off if a build leaves old ones behind.
   *
   * On storage with etags, such as a bucket, these look-ups are remembered to save requests. If you upload `a.js.br`
   * after `a.js` was served, the handler may take from a minute to a day to find it: it waits for a tenth of the age of
   * `a.js`. While it sends `a.js.br` from a bucket, it may take a minute to notice that `a.js` has changed.
   */
  precompressed?: boolean | undefined;
  /**
   * The header, or a function from a file's path to it. That path has no leading slash or `prefix`, as in
   * `assets/app.js`. Default: `"no-cache"`, which revalidates on each use.
   */
  cacheControl?: string | ((path: string) => string | undefined) | undefined;
  /** Hears of failures, whose details the client never sees. */
  onError?: ((error: unknown) => void) | undefined;
}

/**
 * Makes a handler for a framework's middleware, which says when it has no answer instead of sending 404 or 405.
 *
 * It has no answer for a missing file, a path outside the `prefix`, or a method other than GET and HEAD. `fallback` and
 * `notFound` are answers, and so is the 403 of a bucket that may not be listed.
 *
 * Headers that are set already win over the handler's own: `Cache-Control`, even beside the option, a file's
 * `Content-Type`, `Accept-Ranges`, and `ETag` and `Last-Modified`, which conditions are then checked against. `Vary` is
 * joined. The length and range of the body are always the handler's.
 */
export interface FallthroughOptions extends ServeOptions {
  fallthrough: true;
}

/** A request, whichever server it came through. */
export interface Ask {
  method: string;
  /** The path and query, still encoded. */
  target: string;
  /** The target as the client sent it, if a framework has cut its own prefix off. */
  original?: string | undefined;
  /** By lower-case name. */
  header(name: string): string | undefined;
  /** A header that the response has already, by lower-case name. */
  preset?: ((name: string) => string | undefined) | undefined;
  /** Fires when the client has left. It costs something, so ask only before a read that may wait. */
  departure(): AbortSignal;
}

export type Headers = Record<string, string>;

export function joinVary(first: string | undefined, second: string): string {
  return first ? `${first}, ${second}` : second;
}

/** Whoever takes one must close it. */
export interface OpenBody extends Reader {
  close(): Promise<void>;
}

export interface Reply {
  status: number;
  headers: Headers;
  body?: Uint8Array | OpenBody | undefined;
  /** The FS has no answer to this, so middleware passes it on. */
  isMiss?: boolean;
}

const STATUS_TEXT = {
  301: "Moved Permanently",
  400: "Bad Request",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  406: "Not Acceptable",
  412: "Precondition Failed",
  416: "Range Not Satisfiable",
  500: "Internal Server Error",
  503: "Service Unavailable",
};

export function textReply(status: number, type: string, text: string, extra?: Headers): Reply {
  const body = toBytes(text);
  const headers = {
    "content-type": `${type}; charset=utf-8`,
    "content-length": `${body.length}`,
    "x-content-type-options": "nosniff",
  };
  return { status, headers: { ...headers, ...extra }, body };
}

export function statusReply(status: keyof typeof STATUS_TEXT, extra?: Headers): Reply {
  return {
    ...textReply(status, "text/plain", `${STATUS_TEXT[status]}\n`, extra),
    isMiss: status === 404 || status === 405,
  };
}
