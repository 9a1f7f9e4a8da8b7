// Debian's OpenSSH on loopback, for the user who runs the tests and with keys made for the run.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { promisify } from "node:util";
import ssh2 from "ssh2";
import { afterAll, beforeAll, onTestFinished, vi } from "vitest";
import { sftpFS } from "../../examples/recipes/sftp.js";

const state = mkdtempSync(`${tmpdir()}/everyfs-sshd-`);
export const isRoot = process.getuid() === 0;
let [port, daemon] = [0, undefined];

/** A connection to this address is served without the rights of root. */
const UNPRIVILEGED = "127.0.0.2";
const SERVER = "/usr/lib/openssh/sftp-server";

async function connect(host = "127.0.0.1") {
  const { username } = userInfo();
  const client = new ssh2.Client();
  await once(client.connect({ host, port, username, privateKey: readFileSync(`${state}/user`) }), "ready");
  return client.setNoDelay(true);
}

beforeAll(async () => {
  for (const name of ["host", "user"])
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", `${state}/${name}`]);
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  port = probe.address().port;
  await once(probe.close(), "close");
  const settings = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${state}/host`,
    `AuthorizedKeysFile ${state}/user.pub`,
    ...["PidFile none", "StrictModes no", "UsePAM no", "PasswordAuthentication no", "KbdInteractiveAuthentication no"],
    `ListenAddress ${UNPRIVILEGED}:${port}`,
    `Subsystem sftp ${SERVER}`,
    `Match LocalAddress ${UNPRIVILEGED}`,
    `ForceCommand setpriv --reuid=65534 --regid=65534 --clear-groups ${SERVER}`,
  ];
  writeFileSync(`${state}/config`, `${settings.join("\n")}\n`);
  // Run by root, it wants this folder, which its service would have made.
  if (isRoot) mkdirSync("/run/sshd", { recursive: true });
  daemon = spawn("/usr/sbin/sshd", ["-D", "-f", `${state}/config`], { stdio: "ignore" });
  await vi.waitFor(async () => (await connect()).end(), 20_000);
});

afterAll(() => {
  daemon?.kill();
  rmSync(state, { recursive: true });
});

/** The recipe's FS over a connection of its own. `sent` gets the name of each request that goes to the server. */
export async function remote({ isNobody = false } = {}) {
  const client = await connect(isNobody ? UNPRIVILEGED : undefined);
  onTestFinished(() => void client.end());
  const sftp = await promisify(client.sftp).call(client);
  const sent = [];
  sftp._debug = (line) => {
    const name = /^SFTP: Outbound: \w+ ([\w@.-]+)/.exec(line)?.[1];
    if (name) sent.push(name);
  };
  return { fs: sftpFS(sftp), client, sent };
}
