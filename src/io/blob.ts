import type { ChunkSource } from "./stream-file.js";

const PIECE = 1 << 20;

interface BlobReader extends EventTarget {
  readAsArrayBuffer(blob: Blob): void;
  result: ArrayBuffer;
  error: unknown;
}

declare const FileReader: new () => BlobReader;

/** jsdom's blobs can be read only the old way. */
function bufferOf(blob: Blob): Promise<ArrayBuffer> {
  if (typeof blob.arrayBuffer === "function") return blob.arrayBuffer();
  const reader = new FileReader();
  return new Promise((resolve, reject) => {
    reader.addEventListener("loadend", () => (reader.error ? reject(reader.error) : resolve(reader.result)));
    reader.readAsArrayBuffer(blob);
  });
}

/** By shape, so that blobs of any realm count. */
export function isBlob(value: object): value is Blob {
  return "slice" in value && "size" in value;
}

export async function sliceOf(blob: Blob, offset: number, length: number): Promise<Uint8Array> {
  return new Uint8Array(await bufferOf(blob.slice(offset, offset + length)));
}

/** It reads on until a slice is empty. Bun gives a missing file the size 0, and fails only when that is read. */
export function blobSource(blob: Blob): ChunkSource {
  let offset = 0;
  return {
    async pull() {
      const bytes = await sliceOf(blob, offset, PIECE);
      offset += bytes.length;
      return bytes.length > 0 ? bytes : undefined;
    },
    release() {},
  };
}
