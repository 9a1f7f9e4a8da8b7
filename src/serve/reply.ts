import { toBytes } from "../core/bytes.js";
import type { Reader } from "../core/contracts.js";

/** For `nodeHandler` and `fetchHandler` alike. */
export interface ServeOptions {
  /** The URL path under which the FS appears, such as `"/static"`. */
  prefix?: string | undefined;
  /** The names that stand for a directory. Default: `["index.html"]`. */
  index?: readonly string[] | undefined;
  /** Tried in turn for a path that is not there. With `["html"]`, `/about` finds `about.html`. */
  extensions?: readonly string[] | undefined;
  /** The file to send for a page that is not there, as a single-page application wants. */
  fallback?: string | undefined;
  /** The file to send with status 404, to a client that takes HTML. */
  notFound?: string | undefined;
  /** Lists a directory that has no index file. */
  listing?: boolean | undefined;
  /** Serves names that start with a dot. `/.well-known` is always served. */
  dotfiles?: boolean | undefined;
  /** Whether to look for br and gzip forms. Default: true. */
  precompressed?: boolean | undefined;
  /** The header, or a function from a file's path to it. Default: `"no-cache"`, which revalidates on each use. */
  cacheControl?: string | ((path: string) => string | undefined) | undefined;
  /** Hears of failures, whose details the client never sees. */
  onError?: ((error: unknown) => void) | undefined;
}

/** Makes a handler for a framework's middleware, which says when it has no answer instead of sending 404 or 405. */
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
