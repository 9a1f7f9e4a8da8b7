// These work on text alone. They know nothing of links, so `a/../b` may name another file than `b` does.

function cleanNames(path: string): string[] {
  const names: string[] = [];
  for (const name of path.split("/")) {
    if (name === "" || name === ".") continue;
    if (name !== "..") names.push(name);
    else if (names.length > 0 && names.at(-1) !== "..") names.pop();
    else if (path[0] !== "/") names.push(name);
  }
  return names;
}

export function trimSlashes(path: string): string {
  let end = path.length;
  while (end > 1 && path[end - 1] === "/") end--;
  return path.slice(0, end);
}

/** The shortest spelling: no `.`, no inner `..`, no doubled or trailing slash. A leading slash stays. */
export function normalize(path: string): string {
  const clean = cleanNames(path).join("/");
  return path[0] === "/" ? `/${clean}` : clean || ".";
}

/** Joins the parts that are not empty, and normalizes. */
export function join(...parts: string[]): string {
  return normalize(parts.filter(Boolean).join("/"));
}

/** All but the last name, or `"."` if there is only one. */
export function dirname(path: string): string {
  const trimmed = trimSlashes(path);
  const slash = trimmed.lastIndexOf("/");
  return slash < 0 ? "." : trimSlashes(trimmed.slice(0, slash + 1));
}

/** The last name, without `suffix` if it ends so. The root has none. */
export function basename(path: string, suffix?: string): string {
  const trimmed = trimSlashes(path);
  const name = trimmed.slice(trimmed.lastIndexOf("/") + 1);
  return suffix && name !== suffix && name.endsWith(suffix) ? name.slice(0, -suffix.length) : name;
}

/** From the last dot of the last name. A leading dot starts no extension. */
export function extname(path: string): string {
  const name = basename(path);
  const dot = name.lastIndexOf(".");
  return dot <= 0 || name === ".." ? "" : name.slice(dot);
}

/** The way from the directory `from` to `to`, both taken from the root. `"."` when they are the same. */
export function relative(from: string, to: string): string {
  const start = cleanNames(`/${from}`);
  const end = cleanNames(`/${to}`);
  let shared = 0;
  while (shared < start.length && start[shared] === end[shared]) shared++;
  return [...start.slice(shared).fill(".."), ...end.slice(shared)].join("/") || ".";
}

/** Puts `name` under `dir` without cleaning `dir`, which may pass through links. */
export function childPath(dir: string, name: string): string {
  if (dir === "." || dir === "./") return name;
  return dir.endsWith("/") ? dir + name : `${dir}/${name}`;
}

/** The inverse of `childPath`: what was put under `dir` to make `path`. */
export function pathUnder(dir: string, path: string): string {
  return path.slice(childPath(dir, "").length);
}

/** Whether `name` can be an entry of a directory. */
export function isName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !name.includes("/") && !name.includes("\0");
}

/** Whether `path` is `top` or lies below it. Both must be clean and absolute. */
export function isWithin(top: string, path: string): boolean {
  return path === top || path.startsWith(childPath(top, ""));
}

/** Another spelling that differs in case alone, if there is one. */
export function inOtherCase(name: string): string | undefined {
  return [name.toUpperCase(), name.toLowerCase()].find((other) => other !== name && other.length === name.length);
}

/** Equal for names that macOS takes for the same. */
export function foldCase(text: string): string {
  return text.toUpperCase().toLowerCase().normalize("NFD");
}
