export { fetchHandler } from "../serve/fetch-handler.js";
export { nodeHandler } from "../serve/node-handler.js";
export type { ServeOptions } from "../serve/reply.js";
