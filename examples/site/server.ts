// A site in one file:
//   node dist/esm/cli.js embed examples/site/public -o examples/site/assets.ts
//   npx esbuild examples/site/server.ts --bundle --platform=node --outfile=build/site.cjs
//   node build/site.cjs
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { nodeHandler } from "everyfs/serve";
import assets from "./assets.js";

const server = createServer(nodeHandler(assets));
server.listen(Number(process.env.PORT ?? 8080), "127.0.0.1", () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
});
