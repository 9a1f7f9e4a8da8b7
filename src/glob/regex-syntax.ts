/** A regular expression's structure, as far as the cost of matching depends on it. */
export type Syntax =
  /** One character, or an assertion such as `$`. */
  | { kind: "atom"; source: string }
  | { kind: "sequence"; parts: Syntax[] }
  | { kind: "choice"; parts: Syntax[] }
  | { kind: "repeat"; body: Syntax; least: number; most: number }
  | { kind: "lookahead"; body: Syntax; isNegative: boolean }
  /** A back-reference or a look-behind. */
  | { kind: "irregular"; body?: Syntax };

const ESCAPE = String.raw`\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|c[a-zA-Z]|.)`;
const CLASS = String.raw`\[(?:\\.|[^\]\\])*\]`;
const GROUP = String.raw`\((?:\?(?:<?[=!]|<[^>]+>|:))?`;
const QUANTIFIER = String.raw`(?:[*+?]|\{\d+(?:,\d*)?\})\??`;
const TOKEN = new RegExp([ESCAPE, CLASS, GROUP, QUANTIFIER, "."].join("|"), "gs");

function boundsOf(token = ""): [least: number, most: number] | undefined {
  if (token[0] === "*") return [0, Infinity];
  if (token[0] === "+") return [1, Infinity];
  if (token[0] === "?") return [0, 1];
  const [, least, most = least] = (token[0] === "{" && /^\{(\d+)(?:,(\d*))?\}/.exec(token)) || [];
  return least === undefined ? undefined : [Number(least), most ? Number(most) : Infinity];
}

/** `source` must be valid, and meant for no `u` or `v` flag. */
export function parseRegex(source: string): Syntax {
  const tokens = source.match(TOKEN) ?? [];
  let at = 0;

  function term(token: string): Syntax {
    if (token[0] !== "(") return /^\\[1-9k]/.test(token) ? { kind: "irregular" } : { kind: "atom", source: token };
    const body = choice();
    if (token === "(?=" || token === "(?!") return { kind: "lookahead", body, isNegative: token === "(?!" };
    return token === "(?<=" || token === "(?<!" ? { kind: "irregular", body } : body;
  }

  function choice(): Syntax {
    let parts: Syntax[] = [];
    const choices: Syntax[] = [{ kind: "sequence", parts }];
    for (let token = tokens[at++]; token !== undefined && token !== ")"; token = tokens[at++]) {
      if (token === "|") {
        parts = [];
        choices.push({ kind: "sequence", parts });
        continue;
      }
      const body = term(token);
      const bounds = boundsOf(tokens[at]);
      if (bounds) at++;
      parts.push(bounds ? { kind: "repeat", body, least: bounds[0], most: bounds[1] } : body);
    }
    return { kind: "choice", parts: choices };
  }

  return choice();
}
