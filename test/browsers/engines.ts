// How each browser is started on a page, with its storage in `profile`.

import { writeFileSync } from "node:fs";
import { globSync } from "tinyglobby";
import { chromiumPath } from "../support/browser.js";

const FIREFOX_PREFERENCES = {
  "dom.disable_open_during_load": false,
  "browser.sessionstore.resume_from_crash": false,
  "browser.aboutwelcome.enabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "termsofuse.bypassNotification": true,
  // With only loopback up it would take itself for offline.
  "network.manage-offline-status": false,
};

export const ENGINES = {
  Chromium: (url, profile) => [
    chromiumPath ?? "chromium",
    ...["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-popup-blocking"],
    ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
    ...[`--user-data-dir=${profile}`, "--remote-debugging-port=0", url],
  ],
  Firefox(url, profile, preferences) {
    const lines = Object.entries({ ...FIREFOX_PREFERENCES, ...preferences }).map(
      (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`,
    );
    writeFileSync(`${profile}/user.js`, lines.join(""));
    return [process.env.FIREFOX ?? "firefox-esr", "--headless", "--no-remote", "--profile", profile, url];
  },
  // WebKitGTK has Safari's storage, switched off by default. It needs a display, and keeps its files below HOME.
  WebKit: (url) => [
    process.env.WEBKIT ?? globSync("/usr/lib/*/webkit2gtk-4.1/MiniBrowser", { absolute: true })[0] ?? "MiniBrowser",
    "--features=StorageAPI,FileSystem,FileSystemWritableStream,AccessHandle",
    ...["--javascript-can-open-windows-automatically=true", url],
  ],
};
