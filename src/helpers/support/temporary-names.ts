export function randomName(length = 12): string {
  const bytes = crypto.getRandomValues(new Uint8Array(length));
  return Array.from(bytes, (byte) => (byte % 36).toString(36)).join("");
}

/** A name for something that is gone again when the call ends. It is short, so it fits wherever any name does. */
export function temporaryName(): string {
  return `.tmp-${randomName()}`;
}
