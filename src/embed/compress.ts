import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { EmbeddedEntry } from "../../adapters/embedded.js";
import { forEachLimited, runAsync, wait } from "../runtime/task.js";

/** How far `precompress` has come. The bytes are those of the files, before compression. */
export interface EmbedProgress {
  files: number;
  totalFiles: number;
  bytes: number;
  totalBytes: number;
}

type Forms = Pick<EmbeddedEntry, "br" | "gzip">;

// Workers, since zlib's async calls share four threads on any machine. As text, so that it survives bundling.
// Byte 9 of a gzip header names the system; 255 is "unknown", so that the output is the same on all.
const COMPRESSOR = `
Promise.all([import("node:worker_threads"), import("node:zlib")]).then(([{ parentPort }, zlib]) => {
  parentPort.on("message", (data) => {
    const bytes = Buffer.from(data, "base64");
    const ifSmaller = (form) => (form.length < bytes.length * 0.95 ? form.toString("base64") : undefined);
    const gzip = zlib.gzipSync(bytes, { level: 9 }).fill(255, 9, 10);
    parentPort.postMessage({ br: ifSmaller(zlib.brotliCompressSync(bytes)), gzip: ifSmaller(gzip) });
  });
});`;

/** The same entries, each file with its br and gzip forms where they are smaller. It uses every core. */
export async function withCompressedForms(
  entries: EmbeddedEntry[],
  onProgress?: (progress: EmbedProgress) => void,
): Promise<EmbeddedEntry[]> {
  // The largest go first, so that no core is left alone with one at the end.
  const files = entries.filter(({ size }) => size).sort((a, b) => (b.size ?? 0) - (a.size ?? 0));
  const totalBytes = files.reduce((sum, { size = 0 }) => sum + size, 0);
  const forms = new Map<EmbeddedEntry, Forms>();
  let bytes = 0;
  const report = (): void => onProgress?.({ files: forms.size, totalFiles: files.length, bytes, totalBytes });
  report();

  const workers: Worker[] = [];
  const idle: Worker[] = [];
  const compress = async (entry: EmbeddedEntry): Promise<void> => {
    const worker = idle.pop() ?? new Worker(COMPRESSOR, { eval: true, execArgv: [] });
    if (!workers.includes(worker)) workers.push(worker);
    worker.postMessage(entry.data);
    forms.set(entry, (await once(worker, "message"))[0]);
    idle.push(worker);
    bytes += entry.size ?? 0;
    report();
  };
  try {
    await runAsync(forEachLimited(files, availableParallelism(), (entry) => wait(compress(entry))));
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
  return entries.map((entry) => ({ ...entry, ...forms.get(entry) }));
}
