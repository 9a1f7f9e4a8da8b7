import { nodeSource, pushTo } from "../io/node-stream.js";
import {
  type ChunkSink,
  type ChunkSource,
  type StreamReader,
  type StreamWriter,
  streamFile,
} from "../io/stream-file.js";

// Each touches its process stream only at first use, so importing them changes nothing.

function standardInput(): StreamReader {
  let started: ChunkSource | undefined;
  const source: ChunkSource = {
    pull() {
      started ??= nodeSource(process.stdin);
      return started.pull();
    },
    release: () => started?.release(),
    // An open terminal or pipe holds the process only while a read waits for it.
    onBusy: (isBusy) => void (started && process.stdin[isBusy ? "ref" : "unref"]?.()),
  };
  return streamFile({ source }, { name: "stdin" });
}

function standardOutput(name: "stdout" | "stderr"): StreamWriter {
  let isHeard = false;
  const sink: ChunkSink = {
    push(bytes) {
      // The write reports EPIPE. Unheard, the event would end the process.
      if (!isHeard) process[name].on("error", () => {});
      isHeard = true;
      return pushTo(process[name], bytes);
    },
    // The process's stream stays open for `console`.
    end() {},
    destroy() {},
  };
  return streamFile({ sink }, { name });
}

/** The process's input. It keeps the process alive only while a read waits. */
export const stdin: StreamReader = /* @__PURE__ */ standardInput();
/** The process's output. Closing it leaves the stream open for `console`. */
export const stdout: StreamWriter = /* @__PURE__ */ standardOutput("stdout");
/** The process's error output. Closing it leaves the stream open for `console`. */
export const stderr: StreamWriter = /* @__PURE__ */ standardOutput("stderr");
