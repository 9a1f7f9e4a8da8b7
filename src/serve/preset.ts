// Headers that a framework, or its earlier middleware, has set before the handler runs. Ours are only defaults.
import { parseDate, type Validators } from "./conditions.js";
import { type Ask, type Headers, joinVary, type Reply } from "./reply.js";

/** The rest of ours say how to read the body or where to go next, and would be false if they gave way. */
const DEFAULTS = ["cache-control", "etag", "last-modified", "accept-ranges", "content-security-policy"];

/** Those of a reply's headers that do not give way. The type does, but not that of an error's text. */
export function besidePreset({ headers, status }: Reply, { preset }: Ask): Headers {
  if (!preset) return headers;
  const ours: Headers = {};
  for (const name in headers) {
    const mayYield = DEFAULTS.includes(name) || (name === "content-type" && status < 300);
    if (!mayYield || preset(name) === undefined) ours[name] = headers[name] as string;
  }
  if (headers.vary) ours.vary = joinVary(preset("vary"), headers.vary);
  return ours;
}

/** A client's conditions name the validators that it was sent. */
export function validatorsAsSent(ours: Validators, { preset }: Ask): Validators {
  const [etag, date] = [preset?.("etag"), preset?.("last-modified")];
  if (etag === undefined && date === undefined) return ours;
  return { etag: etag ?? ours.etag, modified: date === undefined ? ours.modified : parseDate(date) };
}
