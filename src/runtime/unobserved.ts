let depth = 0;

/** Makes blocking calls that are ours and not the tested code's, so that test tools neither count nor fail them. */
export function unobserved<T>(act: () => T): T {
  depth++;
  try {
    return act();
  } finally {
    depth--;
  }
}

export function isUnobserved(): boolean {
  return depth > 0;
}
