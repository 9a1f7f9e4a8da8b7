import { fail } from "./errors.js";

/** Node's flag strings. `x` fails if the path exists, `+` adds the other direction, `s` writes through. */
export type OpenFlags = OneWay | `${OneWay}+`;
type OneWay = "r" | "rs" | "sr" | "w" | "wx" | "xw" | "a" | "ax" | "xa" | "as" | "sa";

/** What open flags ask for. */
export interface Access {
  readonly read: boolean;
  readonly write: boolean;
  /** Make the file if it is missing. */
  readonly create: boolean;
  /** Fail with `EEXIST` if anything is there. */
  readonly exclusive: boolean;
  /** Start from no bytes. */
  readonly truncate: boolean;
  /** Every write goes to the end. */
  readonly append: boolean;
  /** A write is durable when it returns. */
  readonly writesThrough: boolean;
}

const parsed = /* @__PURE__ */ new Map<string, Access>();

export function parseFlags(flags: string): Access {
  let access = parsed.get(flags);
  if (!access) {
    if (!/^(rs?|sr|wx?|xw|a[xs]?|[xs]a)\+?$/.test(flags)) fail("EINVAL", `unknown flags ${JSON.stringify(flags)}`);
    const has = (letter: string): boolean => flags.includes(letter);
    access = {
      read: has("r") || has("+"),
      write: !has("r") || has("+"),
      create: !has("r"),
      exclusive: has("x"),
      truncate: has("w"),
      append: has("a"),
      writesThrough: has("s"),
    };
    parsed.set(flags, access);
  }
  return access;
}
