export { s3FS } from "../../adapters/s3/index.js";
export type { S3FS, S3Options, S3Upload } from "../../adapters/s3/types.js";
