import type { Effect, Inode, InodeName, NameEffect } from "../../adapters/memory/inode.js";
import { ROOT_INO, type Volume } from "../../adapters/memory/volume.js";

/** What a power cut can make of one step. The last three tear a write. */
export type Fate = "kept" | "lost" | "first half only" | "second half only" | "length only";

export interface CrashStep {
  /** With copies of its own. */
  effect: Effect;
  label: string;
  fates: Fate[];
  /** Earlier steps without which this one cannot reach the disk. */
  needs: CrashStep[];
  /** From this many steps on, it is safe. */
  safeFrom: number;
}

/** The steps of a run, and when each became safe. */
export class CrashLog {
  readonly steps: CrashStep[] = [];
  /** By inode, the steps that its fsync would make safe. */
  private readonly unsynced = new Map<number, CrashStep[]>();
  /** By directory and name, the last step that changed that entry. */
  private readonly lastAt = new Map<number, Map<string, CrashStep>>();
  private lastDirectoryMove: CrashStep | undefined;

  constructor(private readonly volume: Volume) {}

  record(borrowed: Effect): void {
    const effect = { ...borrowed, node: { ...borrowed.node } };
    if (effect.op === "write") effect.bytes = new Uint8Array(effect.bytes);
    const step: CrashStep = {
      effect,
      label: this.describe(effect),
      fates: fatesOf(effect),
      needs: [],
      safeFrom: Infinity,
    };
    this.steps.push(step);
    if (!("at" in effect)) this.chain(step, effect);
    const ino = "at" in effect ? effect.node.ino : ((effect.to ?? effect.from) as InodeName).dirIno;
    const waiting = this.unsynced.get(ino) ?? [];
    this.unsynced.set(ino, waiting);
    waiting.push(step);
    if (effect.op !== "fsync") return;
    for (const each of waiting) {
      if (each.safeFrom === Infinity) waiting.push(...each.needs);
      each.safeFrom = Math.min(each.safeFrom, this.steps.length);
    }
    this.unsynced.delete(ino);
  }

  /** A file system's journal keeps its tree sound: the steps on one name stay in order, and so on. */
  private chain(step: CrashStep, { op, node, from, to, replaced }: NameEffect): void {
    const gone: Inode | undefined = op === "remove" ? node : replaced;
    if (gone) step.needs = [...(this.lastAt.get(gone.ino)?.values() ?? [])];
    if (op === "rename" && node.type === "directory") {
      if (this.lastDirectoryMove) step.needs.push(this.lastDirectoryMove);
      this.lastDirectoryMove = step;
    }
    for (const place of [from, to]) {
      if (!place) continue;
      const names = this.lastAt.get(place.dirIno) ?? new Map<string, CrashStep>();
      const key = this.volume.keyOf(place.name);
      const last = names.get(key);
      if (last && last !== step) step.needs.push(last);
      this.lastAt.set(place.dirIno, names.set(key, step));
    }
  }

  private describe(effect: Effect): string {
    const path = (place: InodeName): string => this.volume.namesBelow(ROOT_INO, place)?.join("/") ?? place.name;
    if (!("at" in effect))
      return `${effect.op} ${[effect.from, effect.to].flatMap((at) => (at ? path(at) : [])).join(" -> ")}`;
    const call = `${effect.op} ${path(effect.at) || "."}`;
    if (effect.op === "write") return `${call} (${effect.bytes.length} bytes at ${effect.offset})`;
    return effect.op === "truncate" ? `${call} to ${effect.size}` : call;
  }
}

function fatesOf(effect: Effect): Fate[] {
  if (effect.op !== "write") return ["kept", "lost"];
  const fates: Fate[] = ["kept", "lost"];
  if (effect.bytes.length > 1) fates.push("first half only", "second half only");
  if (effect.offset + effect.bytes.length === effect.node.size) fates.push("length only");
  return fates;
}
