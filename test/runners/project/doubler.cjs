const fs = require("node:fs");
const { double } = require("./lazy.cjs");

module.exports = () => double(fs.readFileSync("n", "utf8"));
