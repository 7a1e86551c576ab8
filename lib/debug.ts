export type { Holder } from "./borrow/errors.js";
export {
  assertNoLiveBorrows,
  type DiagnosticsOptions,
  enableDiagnostics,
  liveBorrows,
} from "./diagnostics/control.js";
