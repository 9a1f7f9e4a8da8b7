import type { Switchboard } from "./switchboard.js";

const MOST_KEPT = 10;

/**
 * A descriptor outlives its mock, and holds on to all of that mock's files. It is only a number, so nothing tells when
 * it is no longer needed. Those of the latest few ended mocks are therefore kept, and older ones become `EBADF`.
 */
export function noteEnded(board: Switchboard, module: object): void {
  const owners = new Set(board.owners.values());
  const ended = [...new Set(board.leftOpen).add(module)].filter((each) => owners.has(each));
  board.leftOpen = new Set(ended.splice(-MOST_KEPT));
  for (const [fd, owner] of board.owners) if (ended.includes(owner)) board.releaseDescriptor(fd);
}
