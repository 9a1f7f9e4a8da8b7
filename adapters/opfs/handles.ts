// The parts of the File System standard that the adapter uses, so that its users need no DOM types.
import type { NameTree } from "../../src/entries/adapter.js";

/** A `FileSystemDirectoryHandle`, as `navigator.storage.getDirectory()` and `showDirectoryPicker()` give. */
export interface DirectoryHandle {
  readonly kind: "directory";
  readonly name: string;
}

export interface Directory extends DirectoryHandle {
  getFileHandle(name: string, options?: { create: boolean }): Promise<FileHandle>;
  getDirectoryHandle(name: string, options?: { create: boolean }): Promise<Directory>;
  removeEntry(name: string): Promise<void>;
  isSameEntry(other: Directory | FileHandle): Promise<boolean>;
  /** The names that lead to `below`, or null if it lies elsewhere. */
  resolve(below: Directory | FileHandle): Promise<string[] | null>;
  values(): AsyncIterable<Directory | FileHandle>;
  /** Not in the standard. */
  move?: FileHandle["move"];
}

export type BrowserFile = Blob & { lastModified: number };

export interface FileHandle {
  readonly kind: "file";
  readonly name: string;
  isSameEntry(other: Directory | FileHandle): Promise<boolean>;
  getFile(): Promise<BrowserFile>;
  /** Missing in older Safari. `mode` is Chromium's. */
  createWritable?(options: { keepExistingData: boolean; mode: "exclusive" }): Promise<Writable>;
  /** Not in the standard. */
  move?(to: Directory, name: string): Promise<void>;
}

export interface Writable {
  write(command: { type: "write"; position: number; data: Uint8Array }): Promise<void>;
  truncate(size: number): Promise<void>;
  close(): Promise<void>;
  abort(): Promise<void>;
}

interface Browser {
  storage?: { getDirectory(): Promise<Directory> };
  locks?: {
    request<T>(name: string, options: { mode: "shared" | "exclusive" }, act: () => Promise<T>): Promise<T>;
    query(): Promise<{ held?: { name: string }[] }>;
  };
}

export function browser(): Browser | undefined {
  return (globalThis as { navigator?: Browser }).navigator;
}

export type HandleEntry = { type: "directory"; handle: Directory } | { type: "file"; handle: FileHandle };

export function nameOf(error: unknown): string {
  return String(Object(error).name);
}

export function treeOf(root: Directory): NameTree<HandleEntry> {
  return {
    root: { type: "directory", handle: root },
    async lookUp({ handle }, name) {
      const dir = handle as Directory;
      try {
        return { type: "file", handle: await dir.getFileHandle(name) };
      } catch (error) {
        // A TypeError is a name that the browser does not allow, so nothing has it.
        if (nameOf(error) === "NotFoundError" || nameOf(error) === "TypeError") return undefined;
        if (nameOf(error) !== "TypeMismatchError") throw error;
        return { type: "directory", handle: await dir.getDirectoryHandle(name) };
      }
    },
  };
}
