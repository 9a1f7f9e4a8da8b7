import { fail } from "../../src/errors.js";
import { type Bucket, unlessMissing } from "./bucket.js";

/** How long a look at a directory serves. Another client's change can race a write however fresh the look is. */
const FRESH_MS = 5000;

interface Look {
  /** The prefixes of its subdirectories. Undefined if it has more than a page of entries. */
  subdirectories: Set<string> | undefined;
}

function parentOf(key: string): string {
  return key.slice(0, key.lastIndexOf("/", key.length - 2) + 1);
}

/**
 * Keeps our own writes from making a key that is also a prefix. It looks at a directory once for all the files
 * that go into it.
 */
export class WriteGuard {
  private readonly looks = new Map<string, Promise<Look>>();
  private expires = 0;

  constructor(
    private readonly bucket: Bucket,
    private readonly root: string,
  ) {}

  async checkFile(key: string): Promise<void> {
    if (Date.now() > this.expires) this.forget();
    const { subdirectories } = await this.look(parentOf(key));
    if (subdirectories ? subdirectories.has(`${key}/`) : (await this.bucket.firstKeys(`${key}/`, 1)).length > 0)
      fail("EISDIR");
  }

  /** Call it when directories or files have come or gone, other than by a write that was checked. */
  forget(): void {
    this.looks.clear();
    this.expires = Date.now() + FRESH_MS;
  }

  private look(prefix: string): Promise<Look> {
    const known = this.looks.get(prefix);
    if (known) return known;
    const look = this.lookAfresh(prefix);
    this.looks.set(prefix, look);
    look.catch(() => this.looks.delete(prefix));
    return look;
  }

  private async lookAfresh(prefix: string): Promise<Look> {
    for await (const { objects, prefixes, isLast } of this.bucket.pages(prefix, "/")) {
      if (objects.length + prefixes.length === 0 && prefix !== this.root) {
        // The write will imply this directory.
        if (await unlessMissing(this.bucket.send("HeadObject", { Key: prefix.slice(0, -1) }))) fail("ENOTDIR");
        (await this.look(parentOf(prefix))).subdirectories?.add(prefix);
      }
      return { subdirectories: isLast ? new Set(prefixes) : undefined };
    }
    return { subdirectories: undefined };
  }
}
