export function randomName(length = 12): string {
  const bytes = crypto.getRandomValues(new Uint8Array(length));
  return Array.from(bytes, (byte) => (byte % 36).toString(36)).join("");
}

/** A name for something that is gone again when the call ends. It is short, so it fits wherever any name does. */
export function temporaryName(): string {
  return `.tmp-${randomName()}`;
}

export function isTemporaryName(name: string): boolean {
  return /^\.tmp-[\da-z]{12}$/.test(name);
}

let partials: { mark: string; count: number } | undefined;

/**
 * A name for a copy that is not whole yet. Nothing else has such a name, so a later mirror may remove it. A count
 * tells them apart, since to draw each at random would take a tenth of a small file's time.
 */
export function partialName(): string {
  partials ??= { mark: randomName(), count: 0 };
  return `.everyfs-${partials.mark}-${partials.count++}.part`;
}

export function isPartialName(name: string): boolean {
  return /^\.everyfs-[\da-z]{12}-\d+\.part$/.test(name);
}
