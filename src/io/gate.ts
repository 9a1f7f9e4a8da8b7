import type { Deadline, Deadlines } from "../core/contracts.js";
import { DEADLINE_CODE } from "../core/error-kinds.js";
import { PathError } from "../core/errors.js";
import { onAbort } from "../runtime/abort.js";

interface Call {
  /** Does what can be done now. Returns the result, or undefined to be tried again at the next `pump`. */
  attempt(): number | undefined;
  written: (() => number) | undefined;
  resolve(result: number): void;
  reject(error: unknown): void;
}

const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * The waiting calls of one direction of a stream, in order. Bytes move only inside `attempt`, which never waits,
 * so a call that is cut short has moved exactly what it says.
 */
export class Gate {
  private readonly calls = new Set<Call>();
  private deadline = Infinity;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly op: "read" | "write",
    private readonly onBusy?: (isBusy: boolean) => void,
  ) {}

  call(signal: AbortSignal | undefined, attempt: Call["attempt"], written?: () => number): Promise<number> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const stopListening = onAbort(signal, () => {
        call.reject(signal?.reason);
        this.pump();
      });
      const settling =
        <T>(settle: (outcome: T) => void) =>
        (outcome: T): void => {
          this.calls.delete(call);
          stopListening();
          settle(outcome);
        };
      const call: Call = { attempt, written, resolve: settling(resolve), reject: settling(reject) };
      this.calls.add(call);
      this.pump();
    });
  }

  /** Lets the calls at the front go as far as they can. Call it whenever the stream's state changes. */
  pump(): void {
    if (this.calls.size > 0 && Date.now() >= this.deadline) {
      const cause = Object.assign(new Error("deadline exceeded"), { code: DEADLINE_CODE });
      this.failAll("ETIMEDOUT", cause.message, cause);
    }
    for (const call of this.calls) {
      try {
        const result = call.attempt();
        if (result === undefined) break;
        call.resolve(result);
      } catch (error) {
        call.reject(error);
      }
    }
    // The timer lives only while a call waits, so it never holds an idle process.
    clearTimeout(this.timer);
    if (this.calls.size > 0 && this.deadline < Infinity) {
      // The deadline may have passed since the look above, and Node warns of a negative delay.
      const left = Math.max(this.deadline - Date.now(), 0);
      this.timer = setTimeout(() => this.pump(), Math.min(left, LONGEST_TIMER));
    }
    this.onBusy?.(this.calls.size > 0);
  }

  setDeadline(deadline: Deadline): void {
    const time = deadline === null ? Infinity : typeof deadline === "object" ? deadline.valueOf() : deadline;
    if (typeof time !== "number" || Number.isNaN(time)) {
      throw new PathError("EINVAL", this.op, "", { reason: "a deadline is a Date, epoch milliseconds or null" });
    }
    this.deadline = time;
    this.pump();
  }

  close(): void {
    this.failAll("EBADF", "the file was closed");
    this.pump();
  }

  private failAll(code: string, problem: string, cause?: Error): void {
    for (const call of this.calls) {
      const written = call.written?.();
      const reason = written === undefined ? problem : `${problem} after ${written} bytes`;
      call.reject(new PathError(code, this.op, "", { reason, cause, written }));
    }
  }
}

/** The deadline methods of a file that has these directions. */
export function deadlinesOf(reads: Gate | undefined, writes: Gate | undefined): Deadlines {
  return {
    setReadDeadline: (deadline) => reads?.setDeadline(deadline),
    setWriteDeadline: (deadline) => writes?.setDeadline(deadline),
    setDeadline(deadline) {
      reads?.setDeadline(deadline);
      writes?.setDeadline(deadline);
    },
  };
}
