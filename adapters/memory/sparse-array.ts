/**
 * Who may change a shared structure in place. Each volume holds one owner, and a fork gives both sides new ones:
 * from then on either side copies what it changes, and only that.
 */
export type Owner = object;

const BITS = 5;
const MASK = 31;

class Branch<T> {
  constructor(
    readonly owner: Owner,
    readonly shift: number,
    readonly slots: SparseArray<T>[],
  ) {}
}

/** A copy-on-write radix tree with indexes below 2^32. A lone value at index 0 stands for itself. */
export type SparseArray<T> = Branch<T> | T | undefined;

function holds<T>(array: SparseArray<T>, index: number): boolean {
  return array instanceof Branch ? index >>> array.shift <= MASK : index === 0;
}

function own<T>(branch: Branch<T>, owner: Owner): Branch<T> {
  return branch.owner === owner ? branch : new Branch(owner, branch.shift, branch.slots.slice());
}

export function getAt<T>(array: SparseArray<T>, index: number): T | undefined {
  if (!holds(array, index)) return undefined;
  let at = array;
  while (at instanceof Branch) at = at.slots[(index >>> at.shift) & MASK];
  return at;
}

/** Returns the array to use from now on. Undefined removes the value. */
export function setAt<T>(array: SparseArray<T>, index: number, value: T | undefined, owner: Owner): SparseArray<T> {
  const shiftOf = (at: SparseArray<T>): number => (at instanceof Branch ? at.shift : -BITS);
  let root = array;
  while (!holds(root, index)) root = new Branch(owner, shiftOf(root) + BITS, [root]);
  return put(root, shiftOf(root), index, value, owner);
}

function put<T>(at: SparseArray<T>, shift: number, index: number, value: T | undefined, owner: Owner): SparseArray<T> {
  if (shift < 0) return value;
  const branch = at instanceof Branch ? own(at, owner) : new Branch<T>(owner, shift, []);
  const slot = (index >>> shift) & MASK;
  const child = put(branch.slots[slot], shift - BITS, index, value, owner);
  branch.slots[slot] = child;
  return child || branch.slots.some(Boolean) ? branch : undefined;
}

/** Drops every value after index `last`. */
export function cutAfter<T>(array: SparseArray<T>, last: number, owner: Owner): SparseArray<T> {
  if (!(array instanceof Branch) || !holds(array, last)) return array;
  const branch = own(array, owner);
  const slot = last >>> branch.shift;
  branch.slots.length = slot + 1;
  branch.slots[slot] = cutAfter(branch.slots[slot], last % 2 ** branch.shift, owner);
  return branch;
}
