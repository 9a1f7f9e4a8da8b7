import type NodeModule from "node:module";
import { runInThisContext } from "node:vm";

/** The global object that Node's own modules see. Jest gives each test file another. */
export const hostGlobal: typeof globalThis = runInThisContext("globalThis");
export const hostProcess: NodeJS.Process = hostGlobal.process;

/** Whether a runner loaded this code into a realm of its own. */
export const isSandboxed: boolean = hostGlobal !== globalThis;

/** Node's own `node:module`, where Jest would give a stand-in. Missing before Node 20.16. */
export const hostModule: typeof NodeModule | undefined = hostProcess.getBuiltinModule?.("node:module");

/** Whether `realm` is the global object of a test file that ran before this one. */
export const isEarlierSandbox = (realm: object): boolean => isSandboxed && realm !== globalThis && realm !== hostGlobal;
