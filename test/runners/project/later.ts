// Vitest transforms it during a mock, and maps the stack of its error back to this text.
export function fail(): never {
  throw new Error("on line 3");
}
