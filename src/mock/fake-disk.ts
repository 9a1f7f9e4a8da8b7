import type * as NodeFs from "node:fs";
import type { Method } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { pathArgument } from "../node/fs/arguments.js";
import { Descriptors } from "../node/fs/descriptors.js";
import { nodeFsOver } from "../node/fs/index.js";
import type { PathStyle } from "../node/fs/path-style.js";
import { unobserved } from "../runtime/unobserved.js";
import { Callers } from "./callers.js";
import { divertDirectories } from "./install.js";
import { noteEnded } from "./left-open.js";
import { serveModules } from "./modules.js";
import type { Fake, Switchboard } from "./switchboard.js";

/** One mock: `node:fs` over its tree, its working directory and its modules. */
export class FakeDisk implements Fake {
  readonly module: typeof NodeFs;
  readonly realm = globalThis;
  hasEnded = false;
  private readonly callers = new Callers((path) => this.has(path));
  private readonly stopServing: () => void;
  private hasMoved = false;

  constructor(
    private readonly board: Switchboard,
    whole: FS,
    public cwd: string,
    style: PathStyle,
  ) {
    const descriptors = new Descriptors({
      take: () => {
        const fd = board.takeDescriptor(this.module);
        if (this.hasEnded) noteEnded(board, this.module);
        return fd;
      },
      release: (fd: number) => board.releaseDescriptor(fd),
    });
    this.module = nodeFsOver(whole, { cwd: () => this.cwd, style, descriptors });
    this.stopServing = serveModules(board, this);
  }

  serves(name: string, args: unknown[], entry: Method): boolean {
    return !this.callers.isTool(name, args, entry, this.cwd);
  }

  private has(path: string): boolean {
    try {
      return unobserved(() => this.module.existsSync(path));
    } catch {
      // An FS without a sync view cannot say.
      return false;
    }
  }

  chdir(directory: unknown): void {
    const dest = pathArgument(directory, "directory");
    try {
      this.module.accessSync(dest && `${dest}/`, this.module.constants.X_OK);
    } catch (error) {
      const { message, code, errno } = error as NodeJS.ErrnoException;
      const text = `${message.slice(0, message.indexOf(", access"))}, chdir '${this.cwd}' -> '${dest}'`;
      throw Object.assign(new Error(text), { errno, code, syscall: "chdir", path: this.cwd, dest });
    }
    this.cwd = this.module.realpathSync.native(dest);
    this.hasMoved = true;
    divertDirectories(this.board);
  }

  end(): void {
    this.hasEnded = true;
    this.stopServing();
    noteEnded(this.board, this.module);
    if (!this.hasMoved || this.board.ours.has(process.cwd)) return;
    // graceful-fs was loaded in the meantime, and remembers the fake directory until a `chdir`.
    try {
      this.board.unmocked(() => process.chdir("."));
    } catch {
      // A worker thread may not, but the memory is cleared all the same.
    }
  }
}
