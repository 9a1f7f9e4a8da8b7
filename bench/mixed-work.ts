// It imports no contender, so that a fresh process can load just one.
import { KIB, type Shape } from "./tree.js";

export interface Calls {
  mkdir(path: string): unknown;
  write(path: string, bytes: Uint8Array): unknown;
  stat(path: string): unknown;
  read(path: string): unknown;
  list(path: string): unknown;
  removeAll(path: string): unknown;
}
type Sized = { size: number; length: number };
type Module = Record<string, (...args: unknown[]) => unknown>;

export function syncWork(fs: Calls, { dirs, files }: Shape, root = ""): number[] {
  let [sizes, bytes, names] = [0, 0, 0];
  fs.mkdir(`${root}/t`);
  for (const dir of dirs) fs.mkdir(dir);
  for (const file of files) fs.write(file, KIB);
  // @file-services/memory keeps no sizes.
  for (const file of files) sizes += (fs.stat(file) as Partial<Sized>).size ?? KIB.length;
  for (const file of files) bytes += (fs.read(file) as Sized).length;
  for (const dir of dirs) names += (fs.list(dir) as Sized).length;
  fs.removeAll(`${root}/t`);
  return [sizes, bytes, names, (fs.list(`${root}/`) as Sized).length];
}

export async function asyncWork(fs: Calls, { dirs, files }: Shape): Promise<number[]> {
  let [sizes, bytes, names] = [0, 0, 0];
  await fs.mkdir("/t");
  for (const dir of dirs) await fs.mkdir(dir);
  for (const file of files) await fs.write(file, KIB);
  for (const file of files) sizes += ((await fs.stat(file)) as Sized).size;
  for (const file of files) bytes += ((await fs.read(file)) as Sized).length;
  for (const dir of dirs) names += ((await fs.list(dir)) as Sized).length;
  await fs.removeAll("/t");
  return [sizes, bytes, names, ((await fs.list("/")) as Sized).length];
}

export function viaModule(module: object, suffix: "Sync" | ""): Calls {
  const method = (name: string) => ((module as Module)[name + suffix] as Module[string]).bind(module);
  const rm = method("rm");
  return {
    mkdir: method("mkdir"),
    write: method("writeFile"),
    stat: method("stat"),
    read: method("readFile"),
    list: method("readdir"),
    removeAll: (path) => rm(path, { recursive: true }),
  };
}

export function helpersOn(everyfs: object, fs: object, suffix: "Sync" | ""): Calls {
  const helper = (name: string) => (Reflect.get(everyfs, name + suffix) as Module[string]).bind(undefined, fs);
  return {
    mkdir: helper("mkdirAll"),
    write: helper("writeFile"),
    stat: helper("stat"),
    read: helper("readFile"),
    list: helper("readDir"),
    removeAll: helper("removeAll"),
  };
}
