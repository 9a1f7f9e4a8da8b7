// In a browser: a writable FS in IndexedDB.
import { readText, writeFile } from "everyfs";
import { fsFromStore } from "everyfs/adapter";

const opening = indexedDB.open("files");
opening.onupgradeneeded = () => opening.result.createObjectStore("files");
await new Promise((resolve) => opening.addEventListener("success", resolve));
const ask = (mode, make) =>
  new Promise((resolve, reject) => {
    const transaction = opening.result.transaction("files", mode);
    const request = make(transaction.objectStore("files"));
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
export const fs = fsFromStore({
  get: (key) => ask("readonly", (files) => files.get(key)),
  set: (key, bytes) => ask("readwrite", (files) => files.put(bytes, key)),
  delete: (key) => ask("readwrite", (files) => files.delete(key)),
  keys: (prefix) => ask("readonly", (files) => files.getAllKeys(IDBKeyRange.bound(prefix, `${prefix}\uffff\uffff`))),
});
await writeFile(fs, "note.txt", "kept");
console.log(await readText(fs, "note.txt")); // => kept
