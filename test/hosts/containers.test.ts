import { beforeAll, expect, test } from "vitest";
import { folder, link, succeeds } from "../support/index.js";
import { application, withOwnMounts } from "./support.js";

let cwd = "";
beforeAll(() => {
  cwd = application("containers");
});

const MOUNTED = "the file is a mount point or in use, so it cannot be replaced atomically";
const SHUT = "its directory cannot be written, so it cannot be replaced atomically";

test.each([
  ["a writable directory", "true", `EBUSY write config.json: ${MOUNTED}`, `EBUSY commit config.json: ${MOUNTED}`],
  ["a read-only directory", 'mount -o remount,bind,ro "$1/app"', `EROFS write config.json: ${SHUT}`, "EROFS"],
  ["a directory that is not the user's to write", 'chmod 555 "$1/app"', `EACCES write config.json: ${SHUT}`, "EBUSY"],
])("a file that is mounted into %s, as by docker -v", async (_, prepare, atomic, commit) => {
  const dir = folder({ app: { "config.json": "", link: link("config.json") }, volume: {} });
  const script = `
    mount -t tmpfs -o size=64k volume "$1/volume"
    echo 0 >"$1/volume/config.json"
    mount --bind "$1/app" "$1/app"
    mount --bind "$1/volume/config.json" "$1/app/config.json"
    ${prepare}
    setpriv --bounding-set=-all --inh-caps=-all "$2" save.mjs "$1/app"
    chmod 755 "$1/app" || true`;
  expect(JSON.parse(await succeeds("unshare", withOwnMounts(script, dir, process.execPath), { cwd }))).toEqual({
    longer: '"a longer text"',
    shorter: "1",
    "through a link": "2",
    overlapping: '"x"',
    "too large": 'ENOSPC write config.json: no space left on device; "x"',
    atomic: `${atomic}; "x"`,
    commit: expect.stringMatching(new RegExp(`^${commit}.*; "x"$`)),
    copy: "copied",
    names: ["config.json", "link"],
  });
});

test("a network disk below a local root gets no blocking call", async () => {
  const many = Object.fromEntries(Array.from({ length: 100 }, (_, at) => [`a/${at}/f`, ""]));
  const site = { ...many, local: "local", "net disk": {}, l: link("net disk/f") };
  const dir = folder({ site, "share/f": "remote", current: link("site") });
  const script = 'timeout -s KILL 60 "$2" serve-remote.mjs "$1"';
  const [served, walked] = (await succeeds("unshare", withOwnMounts(script, dir, process.execPath), { cwd })).split(
    "\n",
  );
  expect([JSON.parse(served), walked]).toEqual([
    { local: Array(5).fill("local"), remote: Array(13).fill("remote") },
    "remote",
  ]);
});
