// Serves the release that the link `current` points to. `osFS(dir)` resolves its link only once, so this makes a new
// handler whenever a deploy has turned the link. Each request is answered from one release, and cannot leave it.
import { realpath } from "node:fs/promises";
import { createServer } from "node:http";
import { osFS } from "everyfs/os";
import { nodeHandler } from "everyfs/serve";

let release = "current";
let serve = nodeHandler(osFS(release));
export const server = createServer(async (request, response) => {
  const latest = await realpath("current").catch(() => release); // the link may be gone for a moment
  if (latest !== release) [release, serve] = [latest, nodeHandler(osFS(latest))];
  serve(request, response);
});
