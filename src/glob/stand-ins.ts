// fast-glob's `**` stops at a line break, and it takes a backslash in `cwd` for a separator. While it works, each of
// these is hidden behind a lone surrogate, which no name on a disk can hold.
const HIDDEN = "\n\r\u2028\u2029\\";
const STAND_INS = "\udc00\udc01\udc02\udc03\udc04";

function standInFor(character: string): string {
  return STAND_INS.charAt(HIDDEN.indexOf(character));
}

export function hideBreaks(text: string): string {
  return text.replace(/[\n\r\u2028\u2029]/g, standInFor);
}

export function hideBackslashes(text: string): string {
  return text.replaceAll("\\", standInFor);
}

export function reveal(text: string): string {
  return text.replace(/[\udc00-\udc04]/gu, (found) => HIDDEN.charAt(STAND_INS.indexOf(found)));
}
