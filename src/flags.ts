import { fail } from "./errors.js";

/** Node's flag strings. `x` fails if the path exists, `+` adds the other direction, `s` writes through. */
export type OpenFlags = `${"r" | "rs" | "sr" | "w" | "wx" | "xw" | "a" | "ax" | "xa" | "as" | "sa"}${"" | "+"}`;

export interface Access {
  read: boolean;
  write: boolean;
  create: boolean;
  exclusive: boolean;
  truncate: boolean;
  append: boolean;
  writesThrough: boolean;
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
