import * as fs from "node:fs";
import { writeFile } from "node:fs/promises";
import { withMockFs } from "everyfs/mock";

async function work() {
  fs.writeFileSync("named", "");
  await writeFile("promised", "");
  return fs.readdirSync(".").join();
}

test("the script that runs this checks the outcome", async () => {
  console.log("outcome:", await (async () => withMockFs({}, work))().catch((error) => error.message));
});
