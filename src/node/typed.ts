import type { FileType } from "../contracts.js";

/** The type tests of Node's Stats and Dirent. */
export abstract class Typed {
  protected abstract is(type: FileType): boolean;

  isFile(): boolean {
    return this.is("file");
  }
  isDirectory(): boolean {
    return this.is("directory");
  }
  isSymbolicLink(): boolean {
    return this.is("symlink");
  }
  // An adapter does not say which kind of "other" an entry is.
  isBlockDevice(): boolean {
    return false;
  }
  isCharacterDevice(): boolean {
    return false;
  }
  isFIFO(): boolean {
    return false;
  }
  isSocket(): boolean {
    return false;
  }
}
