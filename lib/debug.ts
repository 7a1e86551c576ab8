export type { Releasable } from "./borrow/disposal.js";
export type { Holder } from "./borrow/errors.js";
export {
  assertNoLiveBorrows,
  type DiagnosticsOptions,
  enableDiagnostics,
  liveBorrows,
  pendingWaits,
} from "./diagnostics/control.js";
export type { PendingWait } from "./diagnostics/stalls.js";
