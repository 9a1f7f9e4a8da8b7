// A call that loops without a pause would stop this thread's timers too, so another thread watches.
import { Worker } from "node:worker_threads";

const PATIENCE_MS = 60_000;

const WATCHER = `
  const { parentPort, workerData } = require("node:worker_threads");
  let timer;
  parentPort.on("message", (label) => {
    clearTimeout(timer);
    if (!label) return;
    timer = setTimeout(() => {
      require("node:fs").writeSync(2, "This call did not end: " + label + "\\n");
      process.kill(process.pid, "SIGKILL");
    }, workerData);
  });`;

const watcher = new Worker(WATCHER, { eval: true, workerData: PATIENCE_MS });
watcher.unref();

/** Ends the process, and says `label`, unless it is called again in time. Without a label it stands down. */
export const expectEndOf = (label?) => watcher.postMessage(label);
