const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
/** Node 24 changed much after 24.12. Its last releases answer as Node 26 does. */
const isLate24 = major > 24 || (major === 24 && minor > 12);

/** Where Node's versions answer one call differently, what the running one does. */
export const RUNNING_NODE = {
  /** `statSync` with `throwIfNoEntry: false` passes over `ENOTDIR` too. */
  statPassesOverNotDir: major >= 22,
  /** The callback and promise forms of `stat` take `throwIfNoEntry`, and the first also `signal`. */
  asyncStatTakesOptions: isLate24,
  /** `lstat`, `fstat` and the promise forms take `signal` too. */
  everyStatTakesSignal: major >= 26,
  /** A recursive `readdir` with `withFileTypes` enters links to directories, by form. */
  typedListingEntersLinks: { sync: major >= 22, callback: major >= 22, promise: major >= 26 },
  /** `glob` looks one step into a link that `**` has met. */
  globPeeksIntoLinks: major === 24 ? minor < 22 : major < 26,
  /** The error for a bad `type` of `symlink` has a code of its own. */
  hasSymlinkTypeCode: major < 24,
  /** The callback form of `writeFile` writes even no bytes, and so fails on a descriptor that is only for reading. */
  writesEmptyData: major < 26,
  /** `realpath` cleans `x/..` away before it looks at `x`. */
  realpathCleansFirst: major < 26,
  /** `existsSync` warns of an argument that is no path. */
  existsWarns: major >= 24,
  /** `rmSync` is written in C++, and with `force` and `recursive` passes over `ENOTDIR`. */
  rmSyncIsNative: major >= 23,
  /** `cpSync` is written in C++, and makes its checks in another order. */
  cpSyncIsNative: major >= 22,
  /** `copyFile` gives the copy its source's owner, where it may. */
  copyKeepsOwner: major >= 22,
  /** `cp` replaces a link by one to the same file, by form. */
  cpReplacesSameLink: { sync: major >= 22, callback: major >= 24, promise: major >= 24 },
  /** `cp` with `errorOnExist` refuses a directory that exists. */
  cpRefusesDirectory: major >= 22,
  /** `cp` with `preserveTimestamps` sets those of directories too. */
  cpKeepsDirectoryTimes: isLate24,
} as const;
