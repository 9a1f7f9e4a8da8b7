import { type ReadableByteStreamController, ReadableStream } from "node:stream/web";

interface ReadableHandle {
  read(into: Uint8Array | undefined): Promise<{ bytesRead: number }>;
  close(): Promise<void>;
  once(event: "close", listener: () => void): unknown;
}

interface Request {
  view: Uint8Array;
  respond(count: number): void;
}

/** Node 20's declarations say that there never is one. */
function requestOf(controller: { byobRequest: unknown }): Request | null {
  return controller.byobRequest as Request | null;
}

/** A FileHandle's `readableWebStream`, which a reader may bring its own buffer to. It ends when the handle closes. */
export function byteStream(handle: ReadableHandle, autoClose: boolean): ReadableStream<Uint8Array> {
  let isOver = false;
  const end = (controller: ReadableByteStreamController): void => {
    if (isOver) return;
    isOver = true;
    try {
      controller.close();
      requestOf(controller)?.respond(0);
    } catch (error) {
      // The stream has failed already, or ends within an element of the reader's array.
      controller.error(error);
    }
  };
  return new ReadableStream({
    type: "bytes",
    autoAllocateChunkSize: 16384,
    start: (controller) => void handle.once("close", () => end(controller)),
    async pull(controller) {
      const request = requestOf(controller);
      const { bytesRead } = await handle.read(request?.view);
      if (isOver) return;
      if (bytesRead > 0) request?.respond(bytesRead);
      else if (autoClose) await handle.close();
      else end(controller);
    },
    async cancel() {
      isOver = true;
      if (autoClose) await handle.close();
    },
  });
}
