import { fail } from "../../src/errors.js";
import { type Bucket, type Page, unlessMissing } from "./bucket.js";

/** Looks are dropped after this long without a write. Another client's change can race a write however fresh they are. */
const IDLE_MS = 5000;
const MOST_LOOKS = 10_000;

/** A directory's subdirectories, as far as its listing has been read. */
interface Look {
  prefixes: Set<string>;
  /** Undefined once the listing is at its end. */
  rest: AsyncIterator<Page> | undefined;
}

async function readPage(look: Look): Promise<Page | undefined> {
  const page: Page | undefined = (await look.rest?.next())?.value;
  for (const prefix of page?.prefixes ?? []) look.prefixes.add(prefix);
  if (page?.isLast) look.rest = undefined;
  return page;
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
    if (Date.now() > this.expires || this.looks.size > MOST_LOOKS) this.forget();
    this.expires = Date.now() + IDLE_MS;
    const look = await this.look(parentOf(key));
    // One more page for each file: a single write to a huge directory stays cheap, and many soon need no request.
    await readPage(look);
    if (look.rest ? (await this.bucket.firstKeys(`${key}/`, 1)).length > 0 : look.prefixes.has(`${key}/`))
      fail("EISDIR");
  }

  /** Call it when directories or files have come or gone, other than by a write that was checked. */
  forget(): void {
    this.looks.clear();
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
    const look: Look = { prefixes: new Set(), rest: this.bucket.pages(prefix, "/")[Symbol.asyncIterator]() };
    const { objects = [], prefixes = [] } = (await readPage(look)) ?? {};
    if (objects.length + prefixes.length === 0 && prefix !== this.root) {
      // The write will imply this directory.
      if (await unlessMissing(this.bucket.send("HeadObject", { Key: prefix.slice(0, -1) }))) fail("ENOTDIR");
      (await this.look(parentOf(prefix))).prefixes.add(prefix);
    }
    return look;
  }
}
