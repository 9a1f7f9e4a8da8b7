// Matches a regular expression without ever trying one state twice at one place in the text.
import { fail } from "../core/errors.js";
import type { Syntax } from "./regex-syntax.js";

const MOST_STATES = 200_000;

/** Counts the steps of matching, so that the caller knows when to pause. */
export interface Meter {
  work: number;
  /** Past this the path at hand is refused. */
  limit: number;
}

/** A state with no successors accepts. */
interface State {
  id: number;
  next: State[];
  /** Sticky. It must match here, and what it matches is consumed. */
  atom?: RegExp;
  look?: { start: State; isNegative: boolean };
}

function refuseAsCostly(): never {
  return fail("E2BIG", "a pattern is past the limit on the work of matching one path");
}

function compile(syntax: Syntax, flags: string): State {
  const atoms = new Map<string, RegExp>();
  let count = 0;
  const state = (fields: Omit<State, "id">): State =>
    count < MOST_STATES ? { id: count++, ...fields } : refuseAsCostly();

  function before(next: State, node: Syntax): State {
    switch (node.kind) {
      case "atom": {
        const atom = atoms.get(node.source) ?? new RegExp(node.source, `${flags}y`);
        atoms.set(node.source, atom);
        return state({ next: [next], atom });
      }
      case "sequence":
        return node.parts.reduceRight(before, next);
      case "choice":
        return state({ next: node.parts.map((part) => before(next, part)) });
      case "lookahead": {
        const start = before(state({ next: [] }), node.body);
        return state({ next: [next], look: { start, isNegative: node.isNegative } });
      }
      case "repeat": {
        let start = state({ next: [next] });
        if (node.most === Infinity) start.next.push(before(start, node.body));
        else for (let n = node.least; n < node.most; n++) start = state({ next: [next, before(start, node.body)] });
        for (let n = 0; n < node.least; n++) start = before(start, node.body);
        return start;
      }
      default:
        return refuseAsCostly();
    }
  }
  return before(state({ next: [] }), syntax);
}

function matches(start: State, text: string, meter: Meter): boolean {
  const looks = new Map<number, boolean>();

  function passes({ id, look }: State, at: number): boolean {
    if (!look) return true;
    const key = id * (text.length + 1) + at;
    const isMet = looks.get(key) ?? accepts(look.start, at) !== look.isNegative;
    looks.set(key, isMet);
    return isMet;
  }

  function accepts(first: State, from: number): boolean {
    for (let at = from, here = new Set([first]); here.size > 0; at++) {
      const further = new Set<State>();
      for (const state of here) {
        if (++meter.work > meter.limit) refuseAsCostly();
        const { atom, next } = state;
        if (next.length === 0) return true;
        if (atom) atom.lastIndex = at;
        if (atom ? !atom.test(text) : !passes(state, at)) continue;
        for (const each of next) (atom && atom.lastIndex > at ? further : here).add(each);
      }
      here = further;
    }
    return false;
  }
  return accepts(start, 0);
}

/** As `RegExp#test`, for an expression that is anchored at its start. */
export function automatonFor(syntax: Syntax, flags: string, meter: Meter): (text: string) => boolean {
  const start = compile(syntax, flags);
  return (text) => matches(start, text, meter);
}
