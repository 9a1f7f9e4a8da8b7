export { fetchHandler } from "../serve/fetch-handler.js";
export { nodeHandler } from "../serve/node-handler.js";
export type { FallthroughOptions, ServeOptions } from "../serve/reply.js";
