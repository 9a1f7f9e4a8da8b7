import { deepStrictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";

/** Each row runs in a process of its own. */
export type Rows = Record<string, () => Promise<void>>;

export type Figures<K extends string> = Record<K, number>;

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] as number;
}

/** Takes a figure from each contender in turn, `rounds` times, and returns the medians. */
export async function inTurn<K extends string>(
  contenders: Record<K, () => number | Promise<number>>,
  rounds: number,
): Promise<Figures<K>> {
  const names = Object.keys(contenders) as K[];
  const samples = names.map((): number[] => []);
  let seed = 1;
  const nextRandom = (): number => {
    seed = (seed * 48271) % 2147483647;
    return seed;
  };
  for (let round = 0; round < rounds; round++) {
    // Each inherits the garbage of the one before it, so the order is shuffled.
    const order = names.map((name, at) => ({ name, at, rank: nextRandom() })).sort((a, b) => a.rank - b.rank);
    for (const { name, at } of order) samples[at]?.push(await contenders[name]());
  }
  return Object.fromEntries(names.map((name, at) => [name, median(samples[at] ?? [])])) as Figures<K>;
}

/** Median milliseconds, after two rounds to warm up. Each contender returns a digest of its work, and all must agree. */
export async function race<K extends string>(
  contenders: Record<K, () => unknown>,
  rounds = 15,
  between?: () => void,
): Promise<Figures<K>> {
  let expected: unknown;
  const timed = Object.entries<() => unknown>(contenders).map(([name, work]) => {
    const time = async (): Promise<number> => {
      between?.();
      const start = performance.now();
      const digest = await work();
      const elapsed = performance.now() - start;
      expected ??= digest;
      deepStrictEqual(digest ?? "no digest", expected, `${name} did other work than the rest`);
      return elapsed;
    };
    return [name, time];
  });
  await inTurn(Object.fromEntries(timed), 2);
  return inTurn<K>(Object.fromEntries(timed), rounds);
}

const round = (value: number): string =>
  Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 4 });

export function show(title: string, unit: string, figures: Record<string, number>): void {
  console.log(`\n${title}`);
  for (const [name, value] of Object.entries(figures))
    console.log(`  ${name.padEnd(34)}${round(value).padStart(10)} ${unit}`);
}

export function verdict(label: string, value: number, bound: "at least" | "at most", target: number): void {
  const isMet = bound === "at least" ? value >= target : value <= target;
  console.log(`  ${isMet ? "met  " : "SHORT"} ${label}: ${round(value)} (${bound} ${round(target)})`);
}

/** A temporary folder, until the process ends. */
export function scratch(): string {
  const dir = mkdtempSync(`${tmpdir()}/everyfs-bench-`);
  process.on("exit", () => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** Runs a module in a fresh process and returns the JSON that it prints. */
export function inFreshProcess<T>(source: string): T {
  return JSON.parse(
    execFileSync(process.execPath, ["--expose-gc", "--input-type=module", "-e", source], { encoding: "utf8" }),
  );
}
