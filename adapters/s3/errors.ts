import { codeOf, PathError } from "../../src/errors.js";

const BY_NAME: Record<string, [code: string, reason?: string] | undefined> = {
  NoSuchKey: ["ENOENT"],
  NoSuchBucket: ["ENOENT", "the bucket does not exist"],
  NoSuchUpload: ["EIO", "the upload was removed before it was complete"],
  AccessDenied: ["EACCES"],
  KeyTooLongError: ["ENAMETOOLONG"],
  EntityTooLarge: ["EFBIG"],
  QuotaExceeded: ["ENOSPC"],
  SlowDown: ["EAGAIN", "the service is throttling requests"],
  InternalError: ["EAGAIN", "the service failed"],
  ConditionalRequestConflict: ["EAGAIN", "another conditional write is under way"],
  OperationAborted: ["EAGAIN", "another operation is under way"],
  RequestTimeout: ["ETIMEDOUT"],
  TimeoutError: ["ETIMEDOUT"],
  CredentialsProviderError: ["EACCES", "no credentials were found"],
};

const BY_STATUS: Record<number, string | undefined> = {
  400: "EINVAL",
  401: "EACCES",
  403: "EACCES",
  404: "ENOENT",
  405: "ENOTSUP",
  408: "ETIMEDOUT",
  412: "ESTALE",
  429: "EAGAIN",
  500: "EAGAIN",
  501: "ENOTSUP",
  502: "EAGAIN",
  503: "EAGAIN",
  504: "ETIMEDOUT",
};

/** Our error for one of the SDK's, which becomes its cause. The FS's face fills in the call and the path. */
export function fromService(cause: unknown, op = "s3", path = ""): PathError {
  const {
    name = "",
    message,
    $metadata,
  } = Object(cause) as { name?: string; message?: string; $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode ?? 0;
  // A broken socket while sending is the connection's failure, not a closed pipe of the caller's.
  const network = codeOf(cause) === "EPIPE" ? "ECONNRESET" : codeOf(cause)?.match(/^E[A-Z]+$/)?.[0];
  const [code = "EIO", reason] = network
    ? [network, message]
    : (BY_NAME[name] ?? [BY_STATUS[status], status === 404 ? undefined : `${name}: ${message}`]);
  return new PathError(code, op, path, { cause, reason });
}
