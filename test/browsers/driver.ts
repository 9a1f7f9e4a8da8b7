// Drives any browser the same way: each tab asks a server on loopback for its next step, and reports how the last went.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { bundle } from "../support/browser.js";
import { folder, killGroup, listen } from "../support/index.js";
import { ENGINES } from "./engines.js";

const PAGE = `<!doctype html><meta charset="utf-8"><script type="module">
  import kit from "/kit.js";
  const plain = (_key, value) => (value instanceof Uint8Array ? Array.from(value) : value);
  for (let report = {}; ; ) {
    const step = await fetch("/step" + location.search, { method: "POST", body: JSON.stringify(report, plain) });
    if (step.status === 205) break;
    const [work, ...args] = await step.json();
    try {
      report = { value: await (0, eval)(work)(kit, ...args) };
    } catch (error) {
      report = { error: [error, error.cause, error.stack].join("\\n") };
    }
  }
  location.reload();
</script>`;

class Tab extends EventEmitter {
  /** The page's request for its next step. */
  waiting;

  async report() {
    const [{ value, error }] = await once(this, "report");
    if (error) throw new Error(error);
    return value;
  }

  /** Calls `work` in the page, with the kit and `args`. Bytes come back as arrays. */
  run = (work, ...args) => {
    this.waiting.end(JSON.stringify([`(${work})`, ...args]));
    return this.report();
  };

  reload() {
    this.waiting.writeHead(205).end();
    return this.report();
  }
}

/** Starts a browser with a fresh profile on disk, until the test ends. `kit` is a module, bundled against the build. */
export async function launch(engine, kit, preferences) {
  const [profile, script, tabs] = [folder(), await bundle(kit), []];
  const server = createServer(async (request, response) => {
    const { pathname, search } = new URL(request.url, origin);
    if (pathname === "/kit.js") return response.writeHead(200, { "content-type": "text/javascript" }).end(script);
    if (pathname !== "/step") return response.writeHead(200, { "content-type": "text/html" }).end(PAGE);
    const tab = tabs[search.slice(1)];
    tab.waiting = response;
    tab.emit("report", JSON.parse(await text(request)));
  });
  const origin = `http://127.0.0.1:${await listen(server)}`;

  async function openTab(visit) {
    const tab = new Tab();
    await Promise.all([tab.report(), visit(`${origin}/?${tabs.push(tab) - 1}`, tab)]);
    return tab;
  }
  let [child, first] = [];
  async function start() {
    first = await openTab((url, tab) => {
      const [command, ...args] = ENGINES[engine](url, profile, preferences);
      const { PATH, DISPLAY, XAUTHORITY } = process.env;
      const env = { PATH, DISPLAY, XAUTHORITY, HOME: profile, TMPDIR: profile };
      child = spawn(command, args, { env, detached: true, stdio: "ignore" });
      child.on("error", (error) => tab.emit("error", error));
    });
    return first;
  }
  onTestFinished(() => killGroup(child));
  return {
    profile,
    origin,
    tab: await start(),
    newTab: () => openTab((url) => first.run((_kit, url) => void window.open(url, "_blank", "noopener"), url)),
    /** Kills it without warning, starts it again on the same profile, and returns its tab. */
    crash: () => killGroup(child).then(start),
  };
}
