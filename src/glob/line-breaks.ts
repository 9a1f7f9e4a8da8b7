// fast-glob's `**` stops at a line break, so a name with one would be missed. While it works, each kind of line
// break is hidden behind a lone surrogate, which no name on a disk can hold.
const BREAKS = "\n\r\u2028\u2029";
const STAND_INS = "\udc00\udc01\udc02\udc03";

export function hideBreaks(text: string): string {
  return text.replace(/[\n\r\u2028\u2029]/g, (found) => STAND_INS.charAt(BREAKS.indexOf(found)));
}

export function showBreaks(text: string): string {
  return text.replace(/[\udc00-\udc03]/gu, (found) => BREAKS.charAt(STAND_INS.indexOf(found)));
}
