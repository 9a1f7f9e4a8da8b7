import { Blob } from "node:buffer";
import { mapped } from "../../runtime/task.js";
import { objectArgument } from "./arguments.js";
import { CONTENT_CALLS } from "./content-calls.js";
import type { Operation } from "./context.js";
import { wrongType } from "./errors.js";

/** The blob holds the bytes that the file has now. */
export const openAsBlob: Operation<Blob> = (context, path, options) => {
  const type = objectArgument(options).type || "";
  if (typeof type !== "string") wrongType("options.type", "of type string", type);
  return mapped(CONTENT_CALLS.readFile(context, path, undefined), (bytes) => new Blob([bytes], { type }));
};
