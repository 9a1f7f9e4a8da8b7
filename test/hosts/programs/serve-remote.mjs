// Serves and walks a local folder while the server of the FUSE disk that is mounted in it stands still. A blocking
// call there would hold this process for good. It prints what it got once the disk went on.
import { execFileSync, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { mount, readOnly, sub, toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { fetchHandler } from "everyfs/serve";

const [dir] = process.argv.slice(2);
const get = async (handle, path) => (await handle(new Request(`http://localhost/${path}`))).text();
const early = fetchHandler(osFS(`${dir}/site`));
await get(early, "local");

const disk = spawn("bindfs", ["-f", "-o", "attr_timeout=0,entry_timeout=0", `${dir}/share`, `${dir}/site/net disk`]);
while (!existsSync(`${dir}/site/net disk/f`)) await setTimeout(10);
disk.kill("SIGSTOP");
// A handler that was there before the disk learns of it within a second.
await setTimeout(1100);

const site = () => osFS(`${dir}/site`);
const handlers = [site(), sub(osFS(), `${dir}/site`), readOnly(site()), mount({ "/": site() }), osFS(`${dir}/current`)];
const local = await Promise.all(handlers.map((fs) => get(fetchHandler(fs), "local")));
const remote = [
  ...[early, ...handlers.map((fs) => fetchHandler(fs))].flatMap((each) => [get(each, "net disk/f"), get(each, "l")]),
  get(fetchHandler(osFS(`${dir}/site/net disk`)), "f"),
];
await setTimeout(300);
disk.kill("SIGCONT");
console.log(JSON.stringify({ local, remote: await Promise.all(remote) }));

disk.kill("SIGSTOP");
const walk = toTree(site());
await setTimeout(500);
disk.kill("SIGCONT");
console.log((await walk)["net disk/f"]);
execFileSync("umount", [`${dir}/site/net disk`]);
