export { type AssertTreeOptions, assertTree } from "../testing/assert-tree.js";
export { type CheckOptions, type CheckReport, checkFS } from "../testing/check/index.js";
export { type CrashOptions, type CrashState, crashStates } from "../testing/crash-states.js";
export { type EveryFailureOptions, everyFailure, type Failure } from "../testing/every-failure.js";
export { type EveryOrderOptions, everyOrder, type Order } from "../testing/every-order.js";
export type { Call, FaultOp, FaultRule } from "../testing/fault-rules.js";
export { portable } from "../testing/portable.js";
export { type FaultReport, type FaultyFS, withFaults } from "../testing/with-faults.js";
