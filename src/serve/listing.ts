import type { DirEntry } from "../core/contracts.js";
import { type Reply, textReply } from "./reply.js";
import { encodeName } from "./target.js";

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `./` keeps a name such as `javascript:x` from being read as a URL's scheme. */
function row({ name, type }: DirEntry): string {
  const slash = type === "directory" ? "/" : "";
  return `<li><a href="./${escapeHtml(encodeName(name))}${slash}">${escapeHtml(name)}${slash}</a></li>\n`;
}

export function listingReply(names: string[], entries: DirEntry[]): Reply {
  const title = `Index of /${escapeHtml(names.join("/"))}`;
  const up = names.length > 0 ? '<li><a href="../">../</a></li>\n' : "";
  const head = `<!doctype html>\n<meta name="viewport" content="width=device-width">\n<title>${title}</title>\n`;
  const page = `${head}<h1>${title}</h1>\n<ul>\n${up}${entries.map(row).join("")}</ul>\n`;
  return textReply(200, "text/html", page, {
    "cache-control": "no-cache",
    "content-security-policy": "default-src 'none'",
  });
}
