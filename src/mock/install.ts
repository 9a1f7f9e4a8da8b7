import type * as NodeFs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { builtinFs, SWITCHBOARD } from "../../adapters/os/real-disk.js";
import { divertDirectory, divertFunctions } from "./dispatch.js";
import { reachEarlyCopies } from "./early-copies.js";
import { hostModule, hostProcess, isEarlierSandbox, isSandboxed } from "./host.js";
import { refuse } from "./refuse.js";
import { Switchboard } from "./switchboard.js";

/** Makes this realm's `process` and Node's own follow the mock's working directory. */
export function divertDirectories(board: Switchboard): void {
  divertDirectory(board, hostProcess);
  divertDirectory(board, process);
}

function firstInstall(): Switchboard {
  const board = new Switchboard();
  const real = builtinFs as typeof NodeFs;
  Object.defineProperty(real, SWITCHBOARD, { value: board });
  const replaced = new Map([
    ...divertFunctions(board, real, (module) => module),
    ...divertFunctions(board, real.promises, (module) => (module as typeof NodeFs).promises, true),
  ]);
  divertDirectories(board);
  (hostModule?.syncBuiltinESMExports ?? syncBuiltinESMExports)();
  board.obstacles.set(globalThis, reachEarlyCopies(replaced));
  return board;
}

/** Puts the dispatchers on `node:fs`, unless this or another copy of the package has. */
export function install(): Switchboard {
  return (builtinFs as { [SWITCHBOARD]?: Switchboard })[SWITCHBOARD] ?? firstInstall();
}

/** `install`, which refuses where it is known that some code would get past the dispatchers. */
export function installTrusted(op: string): Switchboard {
  const board = install();
  const obstacle = board.obstacles.get(globalThis)?.();
  return obstacle ? refuse(op, obstacle, "ENOTSUP") : board;
}

/** What loading the entry point does. Under Jest that marks a new test file, so the last one's mocks end. */
export function onLoad(): void {
  const board = install();
  if (!isSandboxed) return;
  divertDirectories(board);
  board.drop(({ realm }) => isEarlierSandbox(realm));
}
