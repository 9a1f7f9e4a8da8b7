import { codeOf, PathError } from "../../src/core/errors.js";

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
  NotImplemented: ["ENOTSUP"],
  CredentialsProviderError: ["EACCES", "no credentials were found"],
};

/** The caller is not who they say. Most of these come with the status 400. */
const BAD_CREDENTIALS = [
  "AuthenticationRequired",
  "ExpiredToken",
  "InvalidAccessKeyId",
  "InvalidSecurity",
  "InvalidToken",
  "SignatureDoesNotMatch",
  "TokenRefreshRequired",
];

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

interface ServiceError {
  name?: string;
  message?: string;
  $metadata?: { httpStatusCode?: number; attempts?: number };
  $response?: { headers?: Record<string, string> };
}

/** What the SDK said of one of our errors. */
export function replyOf(error: unknown): { name: string; status: number; attempts: number } {
  const { name = "", $metadata }: ServiceError = Object(error instanceof PathError && error.cause);
  return { name, status: $metadata?.httpStatusCode ?? 0, attempts: $metadata?.attempts ?? 1 };
}

/** Whether the policy forbids the request. Without `s3:ListBucket`, that is also the answer for a missing key. */
export function isDenied(error: unknown): boolean {
  const { name, status } = replyOf(error);
  return status === 403 && !BAD_CREDENTIALS.includes(name);
}

/** Whether the key is missing because its latest version is a delete marker. */
export function isDeleted(error: unknown): boolean {
  const { $response }: ServiceError = Object(error instanceof PathError && error.cause);
  return $response?.headers?.["x-amz-delete-marker"] === "true";
}

export function unless<T>(isPassed: (error: unknown) => boolean, pending: Promise<T>): Promise<T | undefined> {
  return pending.catch((error) => (isPassed(error) ? undefined : Promise.reject(error)));
}

export function isMissing(error: unknown): boolean {
  return codeOf(error) === "ENOENT";
}

export function isMissingOrDenied(error: unknown): boolean {
  return isMissing(error) || isDenied(error);
}

/** Our error for one of the SDK's, which becomes its cause. `defineFS` fills in the call and the path. */
export function fromService(cause: unknown, op = "s3", path = ""): PathError {
  const { name = "", message, $metadata }: ServiceError = Object(cause);
  const status = $metadata?.httpStatusCode ?? 0;
  // A broken socket while sending is the connection's failure, not a closed pipe of the caller's.
  const network = codeOf(cause) === "EPIPE" ? "ECONNRESET" : codeOf(cause)?.match(/^E[A-Z]+$/)?.[0];
  // MinIO's 404 for a key of KMS does not mean that the file is missing.
  const usual = BAD_CREDENTIALS.includes(name) || name === "kms:KeyNotFound" ? "EACCES" : BY_STATUS[status];
  const [code = "EIO", reason] = network
    ? [network, message]
    : (BY_NAME[name] ?? [usual, usual === "ENOENT" ? undefined : `${name}: ${message}`]);
  return new PathError(code, op, path, { cause, reason });
}
