// Which files are open for writing. The standard lets two write at once, and keeps only the bytes of the last to close.
// Call these in a turn of `changing`, so that no other tab comes between the check and the act.
import { refuse } from "./errors.js";
import { browser, type Directory, type FileHandle } from "./handles.js";
import { OpenHandles } from "./open-handles.js";

const inThisPage = /* @__PURE__ */ new OpenHandles();

/** The name of the Web Lock that stands for an entry in every tab. A picked folder has none: Chromium locks those. */
async function lockNameOf(handle: Directory | FileHandle): Promise<string | undefined> {
  // Where private storage is forbidden, a picked folder may still work.
  const top = await browser()
    ?.storage?.getDirectory()
    .catch(() => undefined);
  const names = await top?.resolve(handle).catch(() => undefined);
  return names ? `everyfs/opfs/${names.join("/")}/` : undefined;
}

/** Refuses a file that is open for writing, or a directory that holds one. */
export async function refuseIfWritten(handle: Directory | FileHandle): Promise<void> {
  const { held = [] } = (await browser()?.locks?.query()) ?? {};
  const claims = held.filter(({ name }) => name.startsWith("everyfs/opfs/"));
  const own = claims.length > 0 && (await lockNameOf(handle));
  if ((own && claims.some(({ name }) => name.startsWith(own))) || (await inThisPage.within(handle)).length > 0)
    refuse("EBUSY", `${handle.kind === "file" ? "the file" : "a file in it"} is open for writing`);
}

/** Makes the caller a file's only writer, until it calls the result or its page goes. */
export async function claim(handle: FileHandle): Promise<() => Promise<void>> {
  await refuseIfWritten(handle);
  const [locks, name] = [browser()?.locks, await lockNameOf(handle)];
  let released: Promise<void> | undefined;
  const unlock = await new Promise<() => void>((granted, failed) => {
    if (!locks || !name) return granted(() => {});
    released = locks.request(name, { mode: "exclusive" }, () => new Promise<void>(granted)).catch(failed);
  });
  const forget = inThisPage.add({ handle });
  return async () => {
    forget();
    unlock();
    await released;
  };
}
