/** The most runs of differing lines that are shown, the most lines of each, and the most characters of a line. */
const [RUNS, LINES, WIDTH] = [10, 10, 100];
/** How far it looks for the next line that both have. */
const REACH = 200;

/** How many lines of each to pass over until they agree again, the fewest first. */
function gapAt(a: string[], b: string[], i: number, j: number): [number, number] {
  for (let sum = 1; sum <= REACH; sum++) {
    for (let inA = sum; inA >= 0; inA--)
      if (i + inA < a.length && a[i + inA] === b[j + sum - inA]) return [inA, sum - inA];
  }
  return [a.length - i, b.length - j];
}

const escaped = (char: string): string => `\\u{${char.codePointAt(0)?.toString(16)}}`;

/** Quoted, so that spaces, line ends and a BOM show. Of a long line it keeps the part where `other` first differs. */
function quoted(line: string, other = ""): string {
  let same = 0;
  while (same < line.length && line[same] === other[same]) same++;
  const from = line.length > WIDTH ? Math.max(0, same - WIDTH / 2) : 0;
  const hidden = line.normalize() === other.normalize() ? /[^ -~]/gu : /(?! )[\p{C}\p{Z}]/gu;
  const part = JSON.stringify(line.slice(from, from + WIDTH)).replace(hidden, escaped);
  return `${from > 0 ? "…" : ""}${part}${from + WIDTH < line.length ? "…" : ""}`;
}

function numbered(sign: string, start: number, run: string[], other: string[]): string[] {
  const lines = run.slice(0, LINES).map((line, at) => `${sign} ${start + at + 1}: ${quoted(line, other[at])}`);
  return run.length > LINES ? [...lines, `${sign} and ${run.length - LINES} more`] : lines;
}

/** The lines that only `expected` has, after a `-`, and those that only `actual` has, after a `+`. */
export function lineDiff(expected: string, actual: string): string[] {
  const [a = [], b = []] = [expected, actual].map((text): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? []);
  const lines: string[] = [];
  for (let i = 0, j = 0, runs = 0; i < a.length || j < b.length; i++, j++) {
    if (a[i] === b[j]) continue;
    if (++runs > RUNS) return [...lines, "and more"];
    const [inA, inB] = gapAt(a, b, i, j);
    const [lost, gained] = [a.slice(i, i + inA), b.slice(j, j + inB)];
    lines.push(...numbered("-", i, lost, gained), ...numbered("+", j, gained, lost));
    [i, j] = [i + inA, j + inB];
  }
  return lines;
}
