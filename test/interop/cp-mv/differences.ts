// Where the helpers mean to differ from GNU cp and mv. Each `when` gets one source entry, what is at its target, and the
// case. `refuses` marks those where we must fail before changing anything. Elsewhere the general rules still hold.
const may = (user, entry, bits) => {
  const shift = entry.uid === user.uid ? 6 : [user.gid, ...user.groups].includes(entry.gid) ? 3 : 0;
  return user.uid === 0 || ((entry.mode >> shift) & bits) === bits;
};
const isForeign = (user, entry) => user.uid !== 0 && entry.uid !== user.uid;

export const DIFFERENCES = {
  copyFile: [
    {
      what: "a dangling link is written through, as by open(2)",
      when: ({ old, behind }) => old?.kind === "link" && !behind,
    },
    {
      what: "another user's file takes the bytes though it cannot take the mode",
      when: ({ behind, user }) => behind?.kind === "file" && isForeign(user, behind),
    },
  ],
  copyTree: [
    { what: "a pipe in the source is refused", refuses: true, when: ({ entry }) => entry.kind === "pipe" },
    { what: "a pipe in the way is refused", refuses: true, when: ({ old }) => old?.kind === "pipe" },
    {
      what: "a link in the target is replaced, never written through",
      when: ({ entry, old }) => old?.kind === "link" && entry.kind !== "link",
    },
    {
      what: "a link that would become a link to itself is refused",
      refuses: true,
      when: ({ entry, old, to }) =>
        old?.kind === "link" && entry.kind === "link" && leadsTo(entry, to) && old.text !== entry.text,
    },
    {
      what: "a read-only file is replaced",
      when: ({ entry, old, user }) => entry.kind === "file" && old?.kind === "file" && !may(user, old, 2),
    },
    {
      what: "a read-only directory is opened for the copy",
      when: ({ old, user }) => old?.kind === "directory" && old.uid === user.uid && !may(user, old, 2),
    },
    {
      what: "another user's entry is filled though it cannot take the mode and times",
      when: ({ old, user }) => old && old.kind !== "link" && isForeign(user, old),
    },
  ],
  move: [
    {
      what: "a pipe cannot be copied, so it is refused",
      refuses: true,
      when: ({ entry, isCopied }) => isCopied && entry.kind === "pipe",
    },
    {
      what: "a link that would become a link to itself is refused",
      when: ({ entry, old, to }) => old && entry.kind === "link" && leadsTo(entry, to),
    },
    {
      what: "one hard link moved onto another is removed",
      when: ({ entry, to }) => entry.names.includes(to),
    },
    {
      what: "the caller's read-only directories are moved, as by a rename",
      when: ({ entry, user, isCopied }) =>
        isCopied && entry.kind === "directory" && entry.uid === user.uid && !may(user, entry, 2),
    },
  ],
};

function leadsTo(link, path) {
  return link.text.replace(/^(\.\.\/)*/, "") === path;
}

/** A result without what the remaining deliberate differences touch. */
export function comparable(helper, tree, before) {
  const reduce = (path, entry) => {
    const [old, source] = [before[path], before[`s${path.slice(1)}`]];
    const keptIds = helper === "move" && entry.uid === source?.uid && entry.gid === source.gid;
    // A copy drops a file's set-id bits. A move keeps each whose id it kept, where mv keeps both or neither.
    const mode = entry.kind === "file" && !keptIds ? entry.mode & 0o1777 : entry.mode;
    // A moved link keeps its group where it cannot keep its owner, as a file does.
    if (helper === "move")
      return entry.kind === "link" && entry.uid !== source?.uid ? { ...entry, gid: 0 } : { ...entry, mode };
    // The directory that is copied into keeps its own mode and times.
    if (helper === "copyTree" && path === "t" && old?.kind === "directory") return "the top";
    // An entry that is replaced by one of its kind keeps its owners, where cp gives it to the caller.
    const isReplaced = old?.kind === "link" || old?.names.length > 1 || entry.names.length > 1;
    return helper === "copyTree" && isReplaced ? { ...entry, mode, uid: 0, gid: 0 } : { ...entry, mode };
  };
  return Object.fromEntries(Object.entries(tree).map(([path, entry]) => [path, reduce(path, entry)]));
}
