// One call of node:fs, by its plain name, through each of the three forms. Each gives what the sync form returns.

const OF_HANDLE = {
  close: "close",
  write: "write",
  writev: "writev",
  read: "read",
  readv: "readv",
  writeFile: "writeFile",
  ftruncate: "truncate",
  fchmod: "chmod",
  fchown: "chown",
  futimes: "utimes",
  fsync: "sync",
  fdatasync: "datasync",
  fstat: "stat",
};

function functionOf(fs, name, suffix = "") {
  return name === "realpath.native" ? fs[`realpath${suffix}`].native : fs[name + suffix];
}

export const FORMS = {
  sync: (fs, name, args) => functionOf(fs, name, "Sync")(...args),

  callback: (fs, name, args) =>
    new Promise((resolve, reject) => {
      const done = (error, value) => (error ? reject(error) : resolve(value));
      functionOf(fs, name)(...args, name === "exists" ? resolve : done);
    }),

  async promise(fs, name, [first, ...rest]) {
    if (typeof first === "object") {
      const result = await first[OF_HANDLE[name]](...rest);
      return result?.bytesRead ?? result?.bytesWritten ?? result;
    }
    // The promise form has no `exists`, no bare descriptors, and only the native `realpath`.
    if (name === "exists" || typeof first === "number") return FORMS.callback(fs, name, [first, ...rest]);
    return fs.promises[name.replace(".native", "")](first, ...rest);
  },
};
