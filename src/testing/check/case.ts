import type { Abilities, Ability, FullFile } from "../../core/abilities.js";
import { equalBytes, isBytes } from "../../core/bytes.js";
import { UNPORTABLE_CODE } from "../../core/error-kinds.js";
import { codeOf, Refusal } from "../../core/errors.js";
import { ON_WINDOWS } from "../../core/platform.js";
import { closing, runAsync, wait } from "../../runtime/task.js";

/** The view under test. Cases await every call, so they serve the blocking view too. */
export type Subject = Abilities;

export class Mismatch extends Error {}

class Lack extends Refusal {}

function show(value: unknown): string {
  return isBytes(value) ? `${value.length} bytes [${value.slice(0, 16).join()}]` : String(JSON.stringify(value));
}

export function same(what: string, actual: unknown, expected: unknown): void {
  const isSame = isBytes(actual) && isBytes(expected) ? equalBytes(actual, expected) : show(actual) === show(expected);
  if (!isSame) throw new Mismatch(`${what}: expected ${show(expected)}, got ${show(actual)}`);
}

/** `codes` lists the right answers, with `|` between them. */
export async function refuses(what: string, codes: string, act: () => unknown): Promise<unknown> {
  let result: unknown;
  try {
    result = await act();
  } catch (error) {
    if (error instanceof Lack) throw error;
    if (codes.split("|").includes(codeOf(error) ?? "")) return error;
    throw new Mismatch(`${what}: expected ${codes}, got ${codeOf(error) ?? error}`);
  }
  await (result as Partial<FullFile> | undefined)?.close?.();
  throw new Mismatch(`${what}: expected ${codes}, but it succeeded`);
}

export async function using<T>(opening: FullFile | Promise<unknown>, use: (file: FullFile) => Promise<T>): Promise<T> {
  const file = (await opening) as FullFile;
  return runAsync(closing(file, wait(use(file))));
}

/** Ends a case as skipped, for what the platform lacks. */
export function skip(): never {
  throw new Lack("ENOTSUP");
}

/** Skips the case if, on Windows, `act` fails with one of `codes`, or if `portable` refuses in its stead. */
export async function unlessWindowsRefuses(codes: string, act: () => unknown): Promise<void> {
  try {
    await act();
  } catch (error) {
    if (codeOf((error as Error | undefined)?.cause) === UNPORTABLE_CODE) skip();
    if (ON_WINDOWS && codes.split("|").includes(codeOf(error) ?? "")) skip();
    throw error;
  }
}

/** A case that works in an empty directory of its own. `at` gives paths in it. */
export interface WriteCase {
  name: string;
  needs: Ability[];
  run(fs: Subject, at: (name: string) => string): Promise<void>;
}

export function writeCase(name: string, needs: Ability[], run: WriteCase["run"]): WriteCase {
  return { name, needs, run };
}
