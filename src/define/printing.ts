// What `console.log` shows of an FS, in the place of all its methods.
const INSPECT = /* @__PURE__ */ Symbol.for("nodejs.util.inspect.custom");

type Printed = { [INSPECT]?: { label?: string }; sync?: object | undefined };

/** What `fs` is, without its files: a wrapper must not show what it hides. */
export function labelOf(fs: object): string {
  const className = fs.constructor?.name;
  return (fs as Printed)[INSPECT]?.label ?? (className && className !== "Object" ? className : "FS");
}

/** Has `fs` and its `sync` view print as `label` and then `details`. A spread, which is another FS, leaves that behind. */
export function printedAs<F extends object>(fs: F, label: string, details?: () => string): F {
  const value = Object.assign(() => (details ? `${label} ${details()}` : label), { label });
  const { sync } = fs as Printed;
  if (sync) printedAs(sync, `${label}.sync`, details);
  return Object.defineProperty(fs, INSPECT, { value, enumerable: false, writable: true, configurable: true });
}
