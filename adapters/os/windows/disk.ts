import type { Maybe, Method } from "../../../src/core/any-fs.js";
import { codeOf } from "../../../src/core/errors.js";
import { call, ignoring, type Task, wait } from "../../../src/runtime/task.js";
import type { NodeStats, System, SystemCall } from "../system.js";

/** `node:fs` on Windows, with a way to sleep that blocks if it does. */
export interface Disk {
  system: System;
  sleep(ms: number): Maybe<void>;
}

/** Two and a half seconds in all. */
const PAUSES = [10, 20, 40, 80, 160, 320, 640, 1280];

/** A virus scanner, an indexer or a pending delete holds a file for a moment, and Windows says one of these. */
export const HELD: readonly string[] = ["EPERM", "EBUSY", "EACCES"];

/** Tries again, for a bounded time, while `attempt` fails with an error that `mayPass`. */
export function* patiently<T>(disk: Disk, mayPass: (error: unknown) => boolean, attempt: () => Task<T>): Task<T> {
  for (const ms of PAUSES) {
    try {
      return yield* attempt();
    } catch (error) {
      if (!mayPass(error)) throw error;
    }
    yield* wait(disk.sleep(ms));
  }
  return yield* attempt();
}

export function isHeld(error: unknown): boolean {
  return HELD.includes(codeOf(error) ?? "");
}

export function run<T = void>({ system }: Disk, name: SystemCall, ...args: unknown[]): Task<T> {
  return call(() => (system[name] as Method)(...args) as Maybe<T>);
}

/** Undefined if nothing is there. File ids need all of their 64 bits. */
export function peek(disk: Disk, path: string, name: "lstat" | "stat" = "lstat"): Task<NodeStats | undefined> {
  return ignoring(["ENOENT", "ENOTDIR"], run<NodeStats>(disk, name, path, { bigint: true }));
}

export function isReadOnly(stats: NodeStats): boolean {
  return (Number(stats.mode) & 0o200) === 0;
}

export function endsInSlash(path: string): boolean {
  return /[\\/]$/.test(path);
}

/** As it was written. Node would drop a final `.` or `..`, and act on what is left. */
export function lastName(path: string): string {
  return path.split(/[\\/]/).findLast(Boolean) ?? "";
}
