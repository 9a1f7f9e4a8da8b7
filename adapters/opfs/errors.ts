import { PathError } from "../../src/entries/index.js";
import { nameOf } from "./handles.js";

export const CHANGED = "the file was changed by another after it was opened";

const MEANINGS: Record<string, [code: string, reason?: string]> = {
  NotFoundError: ["ENOENT"],
  NotAllowedError: ["EACCES"],
  SecurityError: ["EACCES"],
  QuotaExceededError: ["ENOSPC"],
  InvalidModificationError: ["ENOTEMPTY"],
  NoModificationAllowedError: ["EBUSY", "it is locked, as a file is while it is open for writing"],
  NotReadableError: ["EIO", CHANGED],
  NotSupportedError: ["ENOTSUP"],
  TypeError: ["EINVAL"],
};

/** `defineFS` fills in the operation and the path. */
export function refuse(code: string, reason?: string, cause?: unknown): never {
  throw new PathError(code, code === "ENOSPC" ? "write" : "open", "", { reason, cause });
}

/** Gives the browser's exceptions their errno codes. */
export async function translated<T>(act: () => Promise<T>): Promise<T> {
  try {
    return await act();
  } catch (error) {
    if (error instanceof PathError) throw error;
    const [code, reason] = MEANINGS[nameOf(error)] ?? ["EIO"];
    return refuse(code, reason ?? (code === "EIO" || code === "EINVAL" ? Object(error).message : undefined), error);
  }
}
