import type { Face } from "../../src/core/any-fs.js";
import { codeOf } from "../../src/core/errors.js";
import { outsides } from "../../src/helpers/boundary.js";
import { statTask } from "../../src/helpers/stat.js";
import type { Lane } from "../../src/kit/lane.js";
import { linkFreeTests } from "../../src/kit/link-free.js";
import { runSync } from "../../src/runtime/task.js";
import { checkedGuard } from "./checked.js";
import { confine, type Guard } from "./face.js";
import { Root } from "./root.js";
import { Turns } from "./turns.js";

/** The directory `dir` of a base, through each of the base's faces. They take turns with each other. */
export class View {
  private readonly root: Root;
  private readonly turns = new Turns();

  constructor(dir: string) {
    this.root = new Root(dir);
  }

  private guard(base: Face, form: "async" | "sync", known: object = base): Guard {
    return checkedGuard(base, this.root, this.turns, form, linkFreeTests.get(known));
  }

  waiting<F extends Face>(base: F, blocking: Face | undefined): F {
    outsides.set(this.root.outer, { fs: blocking ?? base, root: this.root });
    return confine(base, this.root, this.guard(base, "async"), blocking && this.guard(blocking, "sync"));
  }

  blocking<F extends Face>(base: F): F {
    return confine(base, this.root, this.guard(base, "sync"));
  }

  /** `owner` is the FS that offered `lane`. */
  lane(lane: Lane, owner: object): Lane {
    const fs = confine(lane.fs, this.root, this.guard(lane.fs, "sync", owner));
    const find: Lane["find"] = (path) => {
      try {
        return runSync(statTask(fs, path));
      } catch (error) {
        if (codeOf(error) === "ENOENT") return undefined;
        throw error;
      }
    };
    return { fs, find, release: () => lane.release() };
  }
}
