import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import type { S3Client, S3ClientConfig } from "@aws-sdk/client-s3";
import { loadSdk } from "../../adapters/s3/bucket.js";

// Whoever loads this file needs the adapter too.
export { s3FS } from "../../adapters/s3/index.js";

/** The lines of the profile in use. The SDK gives no way to see what was set there. */
async function profileText(env: NodeJS.ProcessEnv): Promise<string> {
  const name = env.AWS_PROFILE || "default";
  const text = await readFile(env.AWS_CONFIG_FILE || `${homedir()}/.aws/config`, "utf8").catch(() => "");
  const nameOf = (section: string) => /^(?:profile\s+)?["']?(.*?)["']?\s*\]/.exec(section)?.[1];
  return text.split(/^\s*\[\s*/m).find((section) => nameOf(section) === name) ?? "";
}

/** Most servers but AWS have no host name for each bucket, and many refuse the SDK's newer checksums. */
function forOtherServers(env: NodeJS.ProcessEnv, profile: string): S3ClientConfig {
  const isSet = (key: string) => env[`AWS_${key.toUpperCase()}`] || new RegExp(`^\\s*${key}\\s*=`, "m").test(profile);
  return {
    forcePathStyle: !/^\s*addressing_style\s*=\s*virtual/m.test(profile),
    ...(!isSet("request_checksum_calculation") && { requestChecksumCalculation: "WHEN_REQUIRED" }),
    ...(!isSet("response_checksum_validation") && { responseChecksumValidation: "WHEN_REQUIRED" }),
  };
}

/** The SDK itself finds the region, the credentials and the endpoint. */
export async function clientFromEnvironment(): Promise<S3Client> {
  const { env } = process;
  const { S3Client } = await loadSdk();
  const make = (settings: S3ClientConfig) => new S3Client({ followRegionRedirects: true, ...settings });
  if (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL) return make(forOtherServers(env, ""));
  const client = make({});
  if (!(await client.config.serviceConfiguredEndpoint?.())) return client;
  client.destroy();
  return make(forOtherServers(env, await profileText(env)));
}
