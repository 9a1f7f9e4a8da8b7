// Holds our module to Node's declarations. Our functions check their arguments as they run, as Node's do, so they
// take anything. What the compiler checks is that each name is there, and that each result is one that Node's gives.
import type * as NodeFs from "node:fs";

/** What any overload of `F` returns. None of Node's has more than seven. */
type Results<F> = F extends {
  (...args: never[]): infer A;
  (...args: never[]): infer B;
  (...args: never[]): infer C;
  (...args: never[]): infer D;
  (...args: never[]): infer E;
  (...args: never[]): infer G;
  (...args: never[]): infer H;
}
  ? A | B | C | D | E | G | H
  : never;

/** An object of Node's stands for any with its names, a list for any mix of items, and a Buffer for any other. */
type Like<T> = T extends Uint8Array
  ? Buffer
  : T extends AsyncIterable<infer Item> & { next?: never; path?: never; pipe?: never }
    ? AsyncIterable<Like<Item>>
    : T extends (...args: never[]) => unknown
      ? unknown
      : T extends object
        ? { [K in keyof T as K & string]: unknown }
        : T;

type Items<T> = T extends readonly (infer Item)[] ? Like<Item> : never;
type Value<T> = [Items<T>] extends [never] ? Like<T> : Items<T>[];
type Result<R> = [R] extends [Promise<infer T>] ? Promise<Value<T>> : Value<R>;

type Loosened<M> = {
  [K in keyof M]: M[K] extends (...args: never[]) => unknown ? (...args: unknown[]) => Result<Results<M[K]>> : unknown;
};

/** Later Nodes than the declarations take `throwIfNoEntry` here too. */
type LaterStat = (...args: unknown[]) => Promise<Like<NodeFs.Stats> | undefined>;

/** `lchmod` is only on macOS. */
export type Shape = Loosened<Omit<typeof NodeFs, "promises" | "lchmod" | "lchmodSync" | "default" | "StatsFs">> & {
  promises: Loosened<Omit<typeof NodeFs.promises, "default" | "stat" | "lstat">> & Record<"stat" | "lstat", LaterStat>;
};
