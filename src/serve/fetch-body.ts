// A Response tells nobody when it is dropped, so its file must be closed without being told.
import { isBytes } from "../core/bytes.js";
import type { SignalOptions } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { fileFromBytes } from "../io/file-constructors.js";
import { toReadableStream } from "../io/web-streams.js";
import { runAsync } from "../runtime/task.js";
import type { Ask, OpenBody, Reply } from "./reply.js";
import type { Responder } from "./respond.js";

/** How long a body that nobody has begun to read keeps its file. */
const PATIENCE_MS = 100;

/** For a body that is dropped halfway, or whose file cannot be opened again. */
const dropped = globalThis.FinalizationRegistry && new FinalizationRegistry<FetchBody>((body) => body.drop());

/** Refers to neither its stream nor its Response, so that those can be collected. */
class FetchBody implements OpenBody {
  private isClosed = false;
  private readonly timer: ReturnType<typeof setTimeout> | undefined;
  private readonly left: AbortSignal;

  constructor(
    private readonly responder: Responder,
    private readonly ask: Ask,
    private readonly head: Omit<Reply, "body">,
    /** Undefined once it has been let go. */
    private body: OpenBody | undefined,
  ) {
    this.left = ask.departure();
    if (head.headers.etag) this.timer = setTimeout(() => this.letGo().catch(responder.report), PATIENCE_MS);
    if (this.left.aborted) this.drop();
    else this.left.addEventListener("abort", this.drop);
  }

  readonly drop = (): void => void this.close().catch(this.responder.report);

  private async letGo(): Promise<void> {
    const { body } = this;
    this.body = undefined;
    await body?.close();
  }

  /** The headers may be out, so only the same version will do. */
  private async reopen(): Promise<OpenBody> {
    this.left.throwIfAborted();
    const { status, headers, body } = await runAsync(this.responder.respond(this.ask));
    this.body = isBytes(body) ? fileFromBytes(body) : body;
    if (this.body && !this.isClosed && status === this.head.status && headers.etag === this.head.headers.etag)
      return this.body;
    await this.letGo();
    throw new PathError("ESTALE", "read", this.ask.target, { reason: "the file changed before its response was read" });
  }

  async read(into: Uint8Array, options?: SignalOptions): Promise<number> {
    clearTimeout(this.timer);
    try {
      return await (this.body ?? (await this.reopen())).read(into, options);
    } catch (error) {
      if (!this.isClosed) this.responder.report(error);
      throw error;
    }
  }

  close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.left.removeEventListener("abort", this.drop);
    dropped?.unregister(this);
    return this.letGo();
  }
}

/** A stream that closes its file at the end, when it is cancelled, when the client leaves, and when it is dropped. */
export function streamOf(responder: Responder, ask: Ask, { status, headers }: Reply, open: OpenBody): ReadableStream {
  const body = new FetchBody(responder, ask, { status, headers }, open);
  // Only the stream's callbacks refer to this. A runtime may collect the stream object itself while it still pulls.
  const reader: OpenBody = { read: (into, options) => body.read(into, options), close: () => body.close() };
  dropped?.register(reader, body, body);
  return toReadableStream(reader);
}
