export { type S3FS, type S3Options, type S3Upload, s3FS } from "../../adapters/s3/index.js";
