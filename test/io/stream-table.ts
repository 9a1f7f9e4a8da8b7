// Every source and sink, crossed with every function that takes one. It uses nothing of Node's, so a browser runs it too.
import * as core from "everyfs";

/** On both sides of each buffer: a first read, gzip's piece, a chunk, a file's chunk, and the largest copy. */
export const SIZES = [0, 1, ...[4096, 16384, 65536, 1 << 18, 1 << 20].flatMap((size) => [size - 1, size, size + 1])];
/** Large enough for a buffer to be used again after it has stopped growing. */
export const LARGE = 6e6;

const SAMPLE = new Uint8Array(LARGE);
for (let at = 0, state = 1; at < LARGE; at++) {
  state = (state * 48271) % 2147483647;
  SAMPLE[at] = state % 97 === 0 ? 10 : 97 + (state % 26);
}

export const BROKEN = new Error("it broke");
export const pause = () => new Promise((resolve) => setTimeout(resolve, 1));

export function joined(chunks) {
  const whole = new Uint8Array(chunks.reduce((sum, { length }) => sum + length, 0));
  chunks.reduce((at, chunk) => whole.set(chunk, at) ?? at + chunk.length, 0);
  return whole;
}

/** Uneven pieces, one of them empty. With `breaks` it fails half way. */
export function* piecesOf(data, breaks) {
  const end = breaks ? data.length >> 1 : data.length;
  for (let at = 0, turn = 0; at < end; turn++) {
    const piece = data.slice(at, Math.min(end, at + [7, 0, 70_000, 4096, 300_000][turn % 5]));
    at += piece.length;
    yield piece;
  }
  if (breaks) throw BROKEN;
}

/** Each makes a source of `data`. One that `isCancellable` calls its third argument once it has ended or been cancelled. */
export const SOURCES = {
  "an open file": { make: (data) => core.open(core.memoryFS({ f: data }), "f") },
  "a reader": {
    canBreak: true,
    make(data, breaks) {
      const inner = core.fileFromBytes(breaks ? data.subarray(0, data.length >> 1) : data);
      return {
        read: async (into) => (await inner.read(into.subarray(0, 50_000))) || (breaks ? Promise.reject(BROKEN) : 0),
      };
    },
  },
  "a Blob": { make: (data) => new Blob([data]) },
  "a web stream": {
    canBreak: true,
    isCancellable: true,
    make(data, breaks, cancel) {
      const pieces = piecesOf(data, breaks);
      const pull = (controller) => {
        const { done, value } = pieces.next();
        if (!done) return controller.enqueue(value);
        cancel?.();
        controller.close();
      };
      return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
    },
  },
  "a generator that reuses its buffer": {
    canBreak: true,
    isCancellable: true,
    async *make(data, breaks, onLetGo) {
      const buffer = new Uint8Array(300_000);
      try {
        for (const piece of piecesOf(data, breaks)) {
          buffer.set(piece);
          yield buffer.subarray(0, piece.length);
        }
      } finally {
        onLetGo?.();
      }
    },
  },
};

/**
 * Each makes a sink that gives its chunks, as they come, to `take`. `end` adds a last byte and closes, so it fails on a
 * sink that was not left open.
 */
export const SINKS = {
  "a writer": (take) => ({ sink: { write: take }, end: take }),
  "a file": (take) => {
    const sink = core.fileFromWriter({ write: take });
    return { sink, end: (last) => sink.write(last) };
  },
  "a web stream": (write) => {
    const sink = new WritableStream({ write });
    return { sink, end: (last) => sink.getWriter().write(last) };
  },
  "a web stream's writer": (write) => {
    const sink = new WritableStream({ write }).getWriter();
    return { sink, end: (last) => sink.write(last) };
  },
};

const through = (stream, transform) => new Response(stream.pipeThrough(transform)).arrayBuffer();
const packed = async (data) => new Uint8Array(await through(new Blob([data]).stream(), new CompressionStream("gzip")));

async function textOf(tokens, data) {
  const all = [];
  for await (const token of tokens) all.push(token);
  return new TextEncoder().encode(all.join("\n") + (data.at(-1) === 10 ? "\n" : ""));
}

export const saving = (write, makeFS) => ({
  async read(source) {
    const fs = await makeFS();
    await write(fs, "a/b/f", source, { parents: true });
    return core.readFile(fs, "a/b/f");
  },
});

/** Each reads a source, which holds the data or what `encode` made of that, and gives the data back. */
export const READERS = {
  readAll: { read: (source) => core.readAll(source) },
  readFull: {
    async read(source, { length }) {
      const head = new Uint8Array(length >> 2);
      await core.readFull(source, head);
      const rest = await core.readAll(source);
      return joined([head, source instanceof Blob ? rest.subarray(head.length) : rest]);
    },
  },
  lines: { read: (source, data) => textOf(core.lines(source), data) },
  scan: { read: (source, data) => textOf(core.scan(source, { delimiter: "\n" }), data) },
  gzip: { read: (source) => core.readAll(core.gunzip(core.gzip(source))) },
  gunzip: { encode: packed, read: (source) => core.readAll(core.gunzip(source)) },
  limitReader: { read: (source, { length }) => core.readAll(core.limitReader(source, length)) },
  concatReaders: { read: (source) => core.readAll(core.concatReaders(new Blob([]), source)) },
  bufferedReader: { read: (source) => core.readAll(core.bufferedReader(source)) },
  fileFromReader: { read: (source) => core.readAll(core.fileFromReader(source)) },
  toReadableStream: { read: (source) => core.readAll(core.toReadableStream(source)) },
  writeFile: saving(core.writeFile, core.memoryFS),
  appendFile: saving(core.appendFile, core.memoryFS),
  writeFileAtomic: saving(core.writeFileAtomic, core.memoryFS),
};

async function copyInto(source, file, finish) {
  await core.copy(source, file);
  await finish?.(file);
}

/** Each writes a source to a sink, and leaves that open. `decode` gives the data back from what the sink got. */
export const WRITERS = {
  copy: { write: (source, sink) => core.copy(source, sink) },
  teeReader: { write: (source, sink) => core.readAll(core.teeReader(source, sink)) },
  bufferedWriter: {
    holdsSink: true,
    write: (source, sink) => copyInto(source, core.bufferedWriter(sink), (writer) => writer.flush()),
  },
  fileFromWriter: { holdsSink: true, write: (source, sink) => copyInto(source, core.fileFromWriter(sink)) },
  toWritableStream: { holdsSink: true, write: (source, sink) => copyInto(source, core.toWritableStream(sink)) },
};

function check(isTrue, problem) {
  if (!isTrue) throw new Error(problem);
}

function checkSame(got, data) {
  check(got.length === data.length, `got ${got.length} bytes`);
  for (let at = 0; at < data.length; at++) if (got[at] !== data[at]) throw new Error(`byte ${at} is wrong`);
}

const outcomeOf = (work) =>
  work.then(
    () => "no failure",
    (error) => error,
  );

function* readingCases(from, { read, encode = (data) => data }, sizes) {
  for (const size of sizes) {
    const data = SAMPLE.subarray(0, size);
    yield [`${size} bytes`, async () => checkSame(await read(await from.make(await encode(data)), data), data)];
  }
  if (!from.canBreak) return;
  yield [
    "a source that fails half way",
    async () => {
      const data = SAMPLE.subarray(0, 600_000);
      const outcome = await outcomeOf(read(await from.make(await encode(data), true), data));
      check(outcome === BROKEN || (from.isRemote && outcome.code === "ECONNRESET"), `got ${outcome}`);
    },
  ];
}

function* writingCases(from, makeSink, { write, decode = (bytes) => bytes, holdsSink }, sizes) {
  const deliver = async (size, delay) => {
    const [data, kept] = [SAMPLE.subarray(0, size), []];
    let isBusy = false;
    const { sink, end } = await makeSink(async (chunk) => {
      check(!isBusy, "a write came before the last was done");
      isBusy = true;
      await delay?.();
      kept.push(chunk);
      isBusy = false;
    });
    await write(await from.make(data), sink);
    if (holdsSink && !makeSink.isRemote) return checkSame(await decode(joined(kept)), data);
    await end(Uint8Array.of(33));
    const got = joined(kept);
    check(got.at(-1) === 33, "the sink was not left open");
    checkSame(await decode(got.subarray(0, -1)), data);
  };
  for (const size of sizes) yield [`${size} bytes, to a sink that keeps them`, () => deliver(size)];
  yield ["a slow sink", () => deliver(600_000, pause)];
  // The kernel would take all that is sent, or the disk would not fail.
  if (!makeSink.isRemote)
    yield [
      "a sink that fails",
      async () => {
        const letGo = [];
        const source = await from.make(SAMPLE, false, () => void letGo.push(true));
        const outcome = await outcomeOf(write(source, (await makeSink(() => Promise.reject(BROKEN))).sink));
        check(outcome === BROKEN, `got ${outcome}`);
        check(letGo.length > 0 || !from.isCancellable, "the source was not let go");
      },
    ];
  if (from.canBreak)
    yield [
      "a source that fails half way",
      async () => {
        const { sink, end } = await makeSink(async () => {});
        const outcome = await outcomeOf(write(await from.make(SAMPLE.subarray(0, 600_000), true), sink));
        check(outcome === BROKEN || (from.isRemote && outcome.code === "ECONNRESET"), `got ${outcome}`);
        if (!holdsSink) await end(Uint8Array.of(33));
      },
    ];
}

/** Runs the table for one source. Gives the number of cases, and a line for each that failed. */
export async function cross(from, { sinks = SINKS, readers = READERS, writers = WRITERS, sizes = SIZES } = {}) {
  const groups = [
    ...Object.entries(readers).map(([name, reader]) => [name, readingCases(from, reader, sizes)]),
    ...Object.entries(writers).flatMap(([name, writer]) =>
      Object.entries(sinks).map(([to, makeSink]) => [`${name} to ${to}`, writingCases(from, makeSink, writer, sizes)]),
    ),
  ];
  const result = { count: 0, failures: [] };
  for (const [group, cases] of groups) {
    for (const [name, run] of cases) {
      result.count++;
      await run().catch((error) => result.failures.push(`${group}, ${name}: ${error}`));
    }
  }
  return result;
}
