import { sharedAcrossCopies } from "./shared.js";

const state = (): { depth: number } => sharedAcrossCopies("unobserved", () => ({ depth: 0 }));

/** Makes blocking calls that are ours and not the tested code's, so that test tools neither count nor fail them. */
export function unobserved<T>(act: () => T): T {
  state().depth++;
  try {
    return act();
  } finally {
    state().depth--;
  }
}

export function isUnobserved(): boolean {
  return state().depth > 0;
}
