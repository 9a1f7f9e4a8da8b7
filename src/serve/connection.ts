// The parts of node:http and node:http2 that are used, by shape, so that this entry point loads in a browser.

interface Socket {
  destroyed?: boolean;
  server?: unknown;
  on?(event: "close", listener: () => void): unknown;
}

/** What `nodeHandler` reads of a request of `node:http` or `node:http2`. */
export interface NodeRequest {
  method?: string | undefined;
  url?: string | undefined;
  originalUrl?: string | undefined;
  headers: Record<string, string | string[] | undefined>;
  /** Under HTTP/2 it stands for the request's stream. */
  socket?: Socket | null | undefined;
}

/** What `nodeHandler` uses of a response of `node:http` or `node:http2`. */
export interface NodeResponse {
  destroyed?: boolean;
  /** Null while the response waits behind others on a pipelined connection. */
  socket?: unknown;
  /** Only under HTTP/2. */
  stream?: { closed?: boolean; on?(event: "aborted", listener: () => void): unknown } | undefined;
  writableLength?: number;
  getHeader?(name: string): unknown;
  getHeaderNames?(): string[];
  writeHead(status: number, headers: Record<string, string>): unknown;
  write(chunk: Uint8Array): boolean;
  end(): unknown;
  end(chunk: Uint8Array): unknown;
  destroy(error?: Error): unknown;
  on(event: "close" | "drain" | "socket", listener: () => void): unknown;
}

/** Made once, since an error's stack costs as much as a small reply. */
const LEFT = /* @__PURE__ */ new Error("the client has left");

interface Connection {
  unanswered: Set<AbortController>;
  /** How many responses wait for their turn. */
  waiting: number;
}

const connections = new WeakMap<Socket, Connection>();

/** One listener for a socket, however many requests are pipelined on it. */
function connectionOf(socket: Socket): Connection {
  const known = connections.get(socket);
  if (known) return known;
  const connection: Connection = { unanswered: new Set(), waiting: 0 };
  connections.set(socket, connection);
  socket.on?.("close", () => {
    for (const each of connection.unanswered) each.abort(LEFT);
  });
  return connection;
}

export function hasLeft(request: NodeRequest, response: NodeResponse): boolean {
  return Boolean(response.destroyed || response.stream?.closed || request.socket?.destroyed);
}

/** A response that waits behind others hears nothing of the connection's end, so the socket is watched too. */
export function departureOf(request: NodeRequest, response: NodeResponse): AbortSignal {
  if (hasLeft(request, response)) return AbortSignal.abort(LEFT);
  const left = new AbortController();
  const unanswered = request.socket ? connectionOf(request.socket).unanswered.add(left) : undefined;
  response.on("close", () => {
    unanswered?.delete(left);
    left.abort(LEFT);
  });
  // Node 20 never closes a stream that is reset without an error while a write waits.
  response.stream?.on?.("aborted", () => response.destroy());
  return left.signal;
}

/** Whether it came over HTTP/1 to a real server, and not from a mock or a serverless adapter. */
function isOnTheWire({ socket }: NodeRequest, response: NodeResponse): boolean {
  return !response.stream && Boolean(socket?.server);
}

export function isQueued(request: NodeRequest, response: NodeResponse): boolean {
  return response.socket === null && isOnTheWire(request, response);
}

/** Whether the buffers that were written may be used again. Middleware that replaces `write` may have kept them. */
export function hasSentAll(request: NodeRequest, response: NodeResponse): boolean {
  return response.writableLength === 0 && !Object.hasOwn(response, "write") && isOnTheWire(request, response);
}

/** Node stops reading requests when replies pile up, but does not count those that have not begun. */
const MOST_WAITING = 1024;

/** Settles when a queued response may begin, which is never if the client leaves. Undefined if too many wait. */
export function turnOf(request: NodeRequest, response: NodeResponse): Promise<void> | undefined {
  const connection = connectionOf(request.socket ?? {});
  if (connection.waiting === MOST_WAITING) return undefined;
  connection.waiting++;
  return new Promise((resolve) =>
    response.on("socket", () => {
      connection.waiting--;
      resolve();
    }),
  );
}
