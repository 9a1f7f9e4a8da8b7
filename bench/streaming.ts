import { deepStrictEqual } from "node:assert";
import { randomBytes, randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { repeatToFile, TEXT_BLOCK } from "./disk.js";
import { inFreshProcess, inTurn, type Rows, scratch, show, verdict } from "./measure.js";

/** Peak resident memory in MB of a process that runs `work`, and the `result` that it came to. */
function peak(work: string): [megabytes: number, result: unknown] {
  return inFreshProcess(`${work}\nconsole.log(JSON.stringify([process.resourceUsage().maxRSS * 1024 / 1e6, result]));`);
}

function compare(title: string, ours: string, peerName: string, peer: string, limit: number): void {
  const [[everyfs, result], [theirs, expected]] = [peak(ours), peak(peer)];
  deepStrictEqual(result, expected);
  show(title, "MB at the peak", { everyfs, [peerName]: theirs });
  console.log(`        times the peer: ${(everyfs / theirs).toFixed(2)}`);
  verdict("MB", everyfs, "at most", limit);
}

const NODE_HASH = `
  import { createHash } from "node:crypto";
  import fs from "node:fs";
  import { pipeline } from "node:stream/promises";
  const hashOf = async (path) => { const hash = createHash("sha256"); await pipeline(fs.createReadStream(path), hash); return hash.digest("hex"); };`;

export const rows: Rows = {
  async "streams-gigabyte"() {
    const path = JSON.stringify(`${scratch()}/log`);
    repeatToFile(JSON.parse(path), TEXT_BLOCK, 2 ** 30);
    const ours = `
      import { gunzip, gzip, lines } from "everyfs"; import { hashFile } from "everyfs/node"; import { osFS } from "everyfs/os";
      let count = 0;
      for await (const _ of lines(gunzip(gzip(await osFS().open(${path}))))) count++;
      const result = [count, await hashFile(osFS(), ${path}, "sha256")];`;
    const peer = `${NODE_HASH}
      import { createInterface } from "node:readline"; import zlib from "node:zlib";
      let count = 0;
      for await (const _ of createInterface({ input: fs.createReadStream(${path}).pipe(zlib.createGzip()).pipe(zlib.createGunzip()) })) count++;
      const result = [count, await hashOf(${path})];`;
    compare("1 GiB through gzip, gunzip and lines, then hashFile", ours, "Node streams", peer, 150);
  },

  async "streams-upload"() {
    const dir = scratch();
    repeatToFile(`${dir}/from`, randomBytes(1 << 20), 2 ** 30);
    const [from, to] = ["from", "to"].map((name) => JSON.stringify(`${dir}/${name}`));
    const ways = {
      writeFileAtomic: `await writeFileAtomic(osFS(${JSON.stringify(dir)}), "to", source);`,
      "pipeline and a flush": `await pipeline(source, fs.createWriteStream(${to}, { flush: true }));`,
    };
    const megabytes = { writeFileAtomic: 0, "pipeline and a flush": 0 };
    // The kernel's time for fresh cache pages doubles in some runs, for either side, so medians would compare luck.
    const ms = { writeFileAtomic: Infinity, "pipeline and a flush": Infinity };
    const timing = (name: keyof typeof ways) => (): number => {
      rmSync(`${dir}/to`, { force: true });
      const [most, result] = peak(`${NODE_HASH}
        ${name === "writeFileAtomic" ? 'import { writeFileAtomic } from "everyfs"; import { osFS } from "everyfs/os";' : ""}
        const [start, source] = [performance.now(), fs.createReadStream(${from})];
        ${ways[name]}
        const result = [performance.now() - start, fs.statSync(${to}).size];`);
      const [elapsed, size] = result as [number, number];
      deepStrictEqual(size, 2 ** 30);
      megabytes[name] = Math.max(megabytes[name], most);
      ms[name] = Math.min(ms[name], elapsed);
      return elapsed;
    };
    await inTurn({ ours: timing("writeFileAtomic"), peer: timing("pipeline and a flush") }, 11);
    show("1 GiB from a Node stream to disk, the fastest of 11 runs", "ms", ms);
    verdict("times the peer", ms.writeFileAtomic / ms["pipeline and a flush"], "at most", 1.2);
    show("The same", "MB at the peak", megabytes);
    verdict("MB", megabytes.writeFileAtomic, "at most", 120);
  },

  async s3() {
    const dir = scratch();
    repeatToFile(`${dir}/up`, randomBytes(999_983), 500e6);
    const withBucket = (work: string): string => `${NODE_HASH}
      import * as sdk from "@aws-sdk/client-s3";
      const client = new sdk.S3Client({ endpoint: process.env.S3_ENDPOINT, forcePathStyle: true, requestChecksumCalculation: "WHEN_REQUIRED", responseChecksumValidation: "WHEN_REQUIRED" });
      const [dir, Bucket, Key] = ${JSON.stringify([dir, `everyfs-${randomUUID()}`, "large"])};
      await client.send(new sdk.CreateBucketCommand({ Bucket }));
      ${work}
      await client.send(new sdk.DeleteObjectCommand({ Bucket, Key }));
      await client.send(new sdk.DeleteBucketCommand({ Bucket }));
      const result = await hashOf(dir + "/down");
      if (result !== await hashOf(dir + "/up")) throw new Error("the hashes differ");
      fs.rmSync(dir + "/down");`;
    const ours = withBucket(`
      import { copyFile } from "everyfs"; import { osFS } from "everyfs/os"; import { s3FS } from "everyfs/s3";
      await copyFile(osFS(dir), "up", s3FS({ client, bucket: Bucket }), Key);
      await copyFile(s3FS({ client, bucket: Bucket }), Key, osFS(dir), "down");`);
    const peer = withBucket(`
      await client.send(new sdk.PutObjectCommand({ Bucket, Key, Body: fs.createReadStream(dir + "/up") }));
      await pipeline((await client.send(new sdk.GetObjectCommand({ Bucket, Key }))).Body, fs.createWriteStream(dir + "/down"));`);
    compare("500 MB up to S3 and down again, with the same hash", ours, "the SDK, in one request", peer, 250);
  },
};
