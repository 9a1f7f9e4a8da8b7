// A writable FS in one SQLite table.
import { appendFile, mkdirAll, readTextSync } from "everyfs";
import { type BlockingStore, fsFromStore } from "everyfs/adapter";
import sqlite from "node-sqlite3-wasm";

const db = new sqlite.Database(":memory:");
db.exec("CREATE TABLE files (path TEXT PRIMARY KEY, bytes BLOB)");
const store: BlockingStore = {
  get: (key) => db.get("SELECT bytes FROM files WHERE path = ?", key)?.bytes as Uint8Array | undefined,
  set: (key, bytes) => db.run("REPLACE INTO files VALUES (?, ?)", [key, bytes]),
  delete: (key) => db.run("DELETE FROM files WHERE path = ?", key),
  keys: (prefix) =>
    db.all("SELECT path FROM files WHERE path >= ?1 AND path < ?1 || x'ff'", prefix).map((row) => String(row.path)),
};

const fs = fsFromStore(store, { sync: true }); // your word that it returns no promise; a Map needs none
await mkdirAll(fs, "logs");
await appendFile(fs, "logs/today", "started");
console.log(readTextSync(fs, "logs/today"), [...store.keys("logs/")]); // => started [ 'logs/', 'logs/today' ]
