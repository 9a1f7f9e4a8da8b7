// npm run test:linux -- [--mode node|own|confined] [--count N] [--seed N] [--uid N]
//
// `--uid` drops to that user first. `node` mode takes the sync, callback and promise forms in turn. It compares errors
// by `code`, `errno`, `syscall`, paths and message, or by `code` alone where a later Node has moved the call to C++
// (`rm`, `cp`, `readFile`). Times are compared only where a call has set them. A call is skipped if it would meet a
// deliberate difference, or if its outcome depends on a race inside Node or on the order in which the kernel lists a
// directory. So are recursive calls over links, set-id files or locked directories.
import { parseArgs } from "node:util";
import { againstKernel, CALLS_PER_SEQUENCE } from "./play.js";

const text = (fallback) => ({ type: "string", default: fallback });
const { values } = parseArgs({
  options: { mode: text("node"), count: text("100000"), seed: text("1"), uid: text("") },
});

if (values.uid) {
  process.setgroups([]);
  process.setgid(Number(values.uid));
  process.setuid(Number(values.uid));
}

const { divergences, ...calls } = await againstKernel(values.mode, Number(values.seed), Number(values.count));
const sequences = Number(values.count);
console.log(
  JSON.stringify({
    mode: values.mode,
    uid: process.getuid(),
    sequences,
    length: CALLS_PER_SEQUENCE,
    calls,
    divergences,
  }),
);
process.exitCode = divergences > 0 ? 1 : 0;
