/** Whether `fs` still has these methods, so that a helper may go round them. A test's spy replaces one in place. */
export function isIntact(fs: object, methods: object): boolean {
  return Object.entries(methods).every(([name, method]) => Reflect.get(fs, name) === method);
}
