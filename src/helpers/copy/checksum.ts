import type { AnyFS } from "../../core/any-fs.js";
import type { End } from "../../core/errors.js";
import type { Job } from "../../runtime/job.js";
import type { Task } from "../../runtime/task.js";
import { summed } from "../support/chunk-reader.js";

/** 64 bits that tell whether a file was changed, however its bytes are cut into chunks. It is not for adversaries. */
export class Checksum {
  private low = 1;
  private high = 1;
  private length = 0;

  add(bytes: Uint8Array): void {
    let { low, high } = this;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      low = Math.imul(low ^ byte, 0x01000193);
      high = Math.imul(((high << 13) | (high >>> 19)) + byte, 0x9e3779b1);
    }
    this.low = low;
    this.high = high;
    this.length += bytes.length;
  }

  get value(): string {
    return `${this.low} ${this.high} ${this.length}`;
  }
}

export function* sumOf(fs: AnyFS, path: string, job: Job, end?: End): Task<string> {
  return (yield* summed(new Checksum(), fs, path, job, end)).value;
}
