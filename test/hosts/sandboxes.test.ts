import { readdirSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { folder, run, succeeds } from "../support/index.js";
import { application, NODES, RUNTIMES } from "./support.js";

let cwd = "";
beforeAll(() => {
  cwd = application("sandboxes");
});

/** Each may read the program, and read and write `dir`. */
const SANDBOXES = [
  ...NODES.map(([major, node]) => [
    `Node ${major} with its permission model`,
    (dir) => [
      ...[node, major === "20" ? "--experimental-permission" : "--permission"],
      ...[`--allow-fs-read=${cwd}`, `--allow-fs-read=${dir}`, `--allow-fs-write=${dir}`],
    ],
  ]),
  [
    "Deno",
    (dir) => [
      `${RUNTIMES}/.bin/deno`,
      "run",
      "--no-lock",
      "--no-prompt",
      `--allow-read=${dir}`,
      `--allow-write=${dir}`,
    ],
  ],
];

describe.each(SANDBOXES)("%s, with rights to one folder", (_, commandFor) => {
  const options = () => ({ cwd, env: { ...process.env, DENO_NO_UPDATE_CHECK: "1" } });

  test("does everyday work there", async () => {
    const dir = folder();
    const [command, ...flags] = commandFor(dir);
    expect(await succeeds(command, [...flags, "everyday.mjs", dir], options())).toBe("");
    expect(readdirSync(dir)).toContain("committing");
  });

  test("and is refused elsewhere, by errors that can be caught", async () => {
    const [dir, [command, ...flags]] = [folder(), commandFor(folder())];
    const { code, stdout } = await run(command, [...flags, "everyday.mjs", dir], options());
    expect([code, readdirSync(dir)]).toEqual([0, []]);
    expect(stdout).toMatch(/^saving: .*(restricted|--allow-read)/m);
  });
});

describe.each(NODES)("Node %s with ulimit -n 64", (_, node) => {
  const limited = (...args) => succeeds("bash", ["-c", 'ulimit -n 64 && exec "$@"', "script", node, ...args], { cwd });

  test("makes 400 calls at once, and copies trees", () => limited("crowd.mjs", folder()));
  test("makes them with only four descriptors free", () => limited("crowd.mjs", folder(), "4"));
});
