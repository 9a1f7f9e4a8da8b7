import type { AnyFS } from "../../src/core/any-fs.js";
import { codeOf } from "../../src/core/errors.js";
import { outsides } from "../../src/helpers/boundary.js";
import { statTask } from "../../src/helpers/stat.js";
import type { DirectAccess } from "../../src/kit/lane.js";
import { linkFreeTests } from "../../src/kit/link-free.js";
import { runSync } from "../../src/runtime/task.js";
import { CallOrder } from "./call-order.js";
import { checkedGuard } from "./checked.js";
import { confine, type Guard } from "./face.js";
import { Root } from "./root.js";

/** The directory `dir` of a base, through each of the base's views. They take order with each other. */
export class View {
  private readonly root: Root;
  private readonly order = new CallOrder();

  constructor(dir: string) {
    this.root = new Root(dir);
  }

  private guard(base: AnyFS, form: "async" | "sync", known: object = base): Guard {
    return checkedGuard(base, this.root, this.order, form, linkFreeTests.get(known));
  }

  waiting<F extends AnyFS>(base: F, blocking: AnyFS | undefined): F {
    outsides.set(this.root.outer, { fs: blocking ?? base, root: this.root });
    return confine(base, this.root, this.guard(base, "async"), blocking && this.guard(blocking, "sync"));
  }

  blocking<F extends AnyFS>(base: F): F {
    return confine(base, this.root, this.guard(base, "sync"));
  }

  /** `owner` is the FS that offered `direct`. */
  direct(direct: DirectAccess, owner: object): DirectAccess {
    const fs = confine(direct.fs, this.root, this.guard(direct.fs, "sync", owner));
    const find: DirectAccess["find"] = (path) => {
      try {
        return runSync(statTask(fs, path));
      } catch (error) {
        if (codeOf(error) === "ENOENT") return undefined;
        throw error;
      }
    };
    return { fs, find, release: () => direct.release() };
  }
}
