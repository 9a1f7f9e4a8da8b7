import { once } from "node:events";
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from "node:fs";
import { createServer, get } from "node:http";
import { connect, createServer as createSocketServer } from "node:net";
import { Readable, Writable } from "node:stream";
import {
  appendFile,
  copy,
  fileFromReader,
  fsFromFiles,
  memoryFS,
  readAll,
  readFile,
  writeFile,
  writeFileAtomic,
} from "everyfs";
import { fsFromStore } from "everyfs/adapter";
import { toNodeReadable, toNodeWritable } from "everyfs/node";
import { osFS } from "everyfs/os";
import { tarFS, writeTar } from "everyfs/tar";
import { writeZip, zipFS } from "everyfs/zip";
import { expect, test } from "vitest";
import { collector, folder, listen } from "../support/index.js";
import { cross, LARGE, piecesOf, READERS, SINKS, SIZES, SOURCES, saving, WRITERS } from "./stream-table.js";

/** A request that a real server has just got, with its response and the client's end. */
async function exchange(ask) {
  const server = createServer();
  const asked = ask(`http://127.0.0.1:${await listen(server)}/`);
  const [request, response] = await once(server, "request");
  server.close();
  return { asked, request, response: response.setHeader("connection", "close") };
}

async function socketPair() {
  const server = createSocketServer();
  const near = connect(await listen(server), "127.0.0.1");
  const [far] = await once(server, "connection");
  server.close();
  return [near, far];
}

const NODE_SOURCES = {
  "a Node stream": {
    canBreak: true,
    isCancellable: true,
    make(data, breaks, onLetGo) {
      const pieces = piecesOf(data, breaks);
      return new Readable({
        objectMode: true,
        highWaterMark: 1,
        read() {
          this.push(pieces.next().value ?? null);
        },
        destroy(error, done) {
          onLetGo?.();
          done(error);
        },
      });
    },
  },
  "a file's stream": {
    make(data) {
      const path = `${folder()}/f`;
      writeFileSync(path, data);
      return createReadStream(path);
    },
  },
  "a client's response": {
    canBreak: true,
    isRemote: true,
    async make(data, breaks) {
      const { asked, response } = await exchange((url) => once(get(url), "response"));
      if (breaks) response.write(data.subarray(0, data.length >> 1), () => response.destroy());
      else response.end(data);
      return (await asked)[0].on("error", () => {});
    },
  },
};

const remote = (make) => Object.assign(make, { isRemote: true });

async function drain(stream, take) {
  for await (const chunk of stream) await take(chunk);
}

const NODE_SINKS = {
  "a Node stream": (take) => {
    const sink = new Writable({ write: (chunk, _, done) => void take(chunk).then(() => done(), done) });
    return { sink, end: (last) => once(sink.end(last), "finish") };
  },
  "a file's stream": remote((take) => {
    const sink = createWriteStream(`${folder()}/f`);
    return { sink, end: (last) => once(sink.end(last), "close").then(() => take(readFileSync(sink.path))) };
  }),
  "a socket": remote(async (take) => {
    const [sink, far] = await socketPair();
    const received = drain(far, take);
    return { sink, end: (last) => sink.end(last) && received };
  }),
  "a server's response": remote(async (take) => {
    const { asked, response } = await exchange((url) => once(get(url), "response").then(([got]) => drain(got, take)));
    asked.catch(() => {});
    return { sink: response, end: (last) => response.end(last) && asked };
  }),
};

const onDisk = () => osFS(folder());

async function archiveOf(write, data) {
  const sink = collector();
  await write(memoryFS({ f: data }), ".", sink, { compress: false });
  return sink.bytes();
}

const unarchiving = (open, write) => ({
  encode: (data) => archiveOf(write, data),
  read: async (source) => readFile(await open(source), "f"),
});

const archiving = (write, open) => ({
  write(source, sink) {
    const file = fileFromReader(source);
    return write(fsFromFiles({ f: () => file }), ".", sink, { compress: false });
  },
  decode: async (bytes) => readFile(await open(bytes), "f"),
});

const TABLE = {
  sinks: { ...SINKS, ...NODE_SINKS },
  readers: {
    ...READERS,
    toNodeReadable: { read: (source) => readAll(toNodeReadable(source)) },
    zipFS: unarchiving(zipFS, writeZip),
    tarFS: unarchiving(tarFS, writeTar),
    "writeFile on disk": saving(writeFile, onDisk),
    "appendFile on disk": saving(appendFile, onDisk),
    "writeFileAtomic on disk": saving(writeFileAtomic, onDisk),
    "writeFileAtomic in a store": saving(writeFileAtomic, () => fsFromStore(new Map())),
  },
  writers: {
    ...WRITERS,
    toNodeWritable: { holdsSink: true, write: (source, sink) => copy(source, toNodeWritable(sink)) },
    writeZip: archiving(writeZip, zipFS),
    writeTar: archiving(writeTar, tarFS),
  },
};

test.each(Object.entries({ ...SOURCES, ...NODE_SOURCES }))(
  "%s goes through every function to every sink",
  async (_, from) => {
    const { count, failures } = await cross(from, TABLE);
    expect([count > 80 * SIZES.length, failures]).toEqual([true, []]);
  },
  300_000,
);

test("6 MB from a file reach every sink whole", async () => {
  const { count, failures } = await cross(SOURCES["an open file"], { ...TABLE, sizes: [LARGE] });
  expect([count > 80, failures]).toEqual([true, []]);
});
