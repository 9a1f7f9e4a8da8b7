import { closeSync, openSync, writeSync } from "node:fs";
import { ON_WINDOWS } from "../../core/platform.js";

/** Writes where the user sees it, even if all output goes to a log. */
function show(text: string): void {
  const stream = [process.stderr, process.stdout].find(({ isTTY }) => isTTY);
  if (stream) return void stream.write(text);
  const screen = openSync(ON_WINDOWS ? "\\\\.\\CONOUT$" : "/dev/tty", "r+");
  writeSync(screen, text);
  closeSync(screen);
}

/** Asks at the terminal, which the standard input must be. Anything but a yes is a no. */
export async function agrees(question: string, signal: AbortSignal): Promise<boolean> {
  const { createInterface } = await import("node:readline");
  show(`${question} [y/N] `);
  // The terminal itself edits the line, and turns Ctrl-C into the signal.
  const answers = createInterface({ input: process.stdin, terminal: false, signal });
  const { value: answer = "" } = await answers[Symbol.asyncIterator]().next();
  answers.close();
  return /^y(es)?$/i.test(answer.trim());
}
