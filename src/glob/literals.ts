// The libraries read some characters of ordinary names as syntax of their own, and each knows other escapes. Here a
// quote is never syntax, and a backslash before anything but a letter, a digit or a slash gives that character.

/** The brace expander takes these for quotes, or drops them. */
const LOST_IN_BRACES = /['"`\u00a0\ufeff]/;

/** Runs `expand` on a pattern whose quotes and fixed spaces it cannot harm. */
export function withQuotesKept(pattern: string, expand: (pattern: string) => string[]): string[] {
  const guarded = pattern.replace(/\\?./gs, (token) =>
    token.length === 1 && LOST_IN_BRACES.test(token) ? `\\${token}` : token,
  );
  return expand(guarded).map((each) =>
    each.replace(/\\(.)/gs, (token, char) => (LOST_IN_BRACES.test(char) ? char : token)),
  );
}

function encoded(token: string): string {
  const code = token.charCodeAt(token.length - 1).toString(16);
  return /\\[a-z\d/]/i.test(token) ? token : `\\u${code.padStart(4, "0")}`;
}

/** Spells each escaped character, and a NUL, as `\uXXXX`, which every library passes on to the regular expression. */
export function encodeEscapes(pattern: string): string {
  return pattern.replace(/\\.|\0/gs, encoded);
}

/** The same, and for the plain characters that the matcher would misread. */
export function encodeLiterals(pattern: string): string {
  return pattern.replace(/\\.|["$]|(?<!\[)\^/gs, encoded);
}

/** The path that an encoded pattern without wildcards stands for. */
export function decodeLiterals(pattern: string): string {
  return pattern.replace(/\\u([\da-f]{4})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}
