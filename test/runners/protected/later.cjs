const { rm } = require("node:fs/promises");
const { setTimeout } = require("node:timers/promises");
const { mockFs } = require("everyfs/mock");

let resume;
const resumed = new Promise((resolve) => {
  resume = resolve;
});
let removing;

/** A test that goes on only once the runner has given it up, and has restored its mock. */
exports.timesOut = async () => {
  mockFs({ "site/app.txt": "fake" });
  removing = resumed.then(() => rm("site", { recursive: true }));
  await Promise.all([removing.catch(() => {}), setTimeout(300)]);
};

/** The next test. */
exports.letItGoOn = async () => {
  resume();
  console.log("late:", await removing.catch((error) => error.message));
};
