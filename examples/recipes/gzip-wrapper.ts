// A wrapper that stores every file gzipped, by overriding `open` and `openFile`.
import { fileFromBytes, gunzip, gzip, memoryFS, PathError, readAll, readText, writeFile } from "everyfs";
import { wrap, wrapFile } from "everyfs/adapter";

const base = memoryFS();
const zipped = wrap(base, {
  async open(path) {
    const info = await base.stat(path);
    if (info.type !== "file" || info.size === 0) return base.open(path);
    return fileFromBytes(await readAll(gunzip(fileFromBytes(await base.readFile(path)))), info);
  },
  async openFile(path, flags, options) {
    if (!/^[wa]x?$/.test(flags)) throw new PathError("ENOTSUP", "open", path); // no edits in place
    const file = await base.openFile(path, flags, options);
    return wrapFile(file, { write: async (bytes) => file.write(await readAll(gzip(fileFromBytes(bytes)))) });
  },
});
await writeFile(zipped, "a.txt", "hi");
console.log(await readText(zipped, "a.txt"), (await base.readFile("a.txt"))[0]); // => hi 31
