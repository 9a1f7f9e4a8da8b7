export interface Shape {
  /** Parents first. */
  dirs: string[];
  files: string[];
}

/** The usual tree: 10,000 files in 500 directories, three deep, times `scale`. Half of the files end in `.ts`. */
export function usualTree(top: string, scale = 1): Shape {
  const dirs: string[] = [];
  for (let a = 0; a < 10 * scale; a++) {
    dirs.push(`${top}/pkg${a}`);
    for (let b = 0; b < 7; b++) {
      dirs.push(`${top}/pkg${a}/dir${b}`);
      for (let c = 0; c < 6; c++) dirs.push(`${top}/pkg${a}/dir${b}/sub${c}`);
    }
  }
  const files = dirs.flatMap((dir) =>
    Array.from({ length: 20 }, (_, at) => `${dir}/file${at}.${at % 2 ? "ts" : "md"}`),
  );
  // Flat strings, as paths from a program's input are, so that no contender pays for joining them.
  return JSON.parse(JSON.stringify({ dirs, files }));
}

export const KIB = Buffer.alloc(1024, "x");

export function literalOf({ files }: Shape): Record<string, string> {
  const contents = KIB.toString();
  return Object.fromEntries(files.map((path) => [path, contents]));
}
