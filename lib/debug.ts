export {
  assertNoLiveBorrows,
  type DiagnosticsOptions,
  enableDiagnostics,
  liveBorrows,
  pendingWaits,
} from "./diagnostics/control.js";
export type { PendingWait } from "./diagnostics/stalls.js";
export type { Holder } from "./errors/cell-error.js";
export type { Releasable } from "./protocols/disposal.js";
