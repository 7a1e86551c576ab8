import { badArgument, checkFunction, checkOptions } from "../borrow/arguments.js";
import { Counter } from "../borrow/counter.js";
import { describe } from "../borrow/describe.js";
import { type Releasable, releasable } from "../borrow/disposal.js";
import type { Holder } from "../borrow/errors.js";
import { forAll } from "../borrow/failures.js";
import { subjects } from "../borrow/subjects.js";
import { BaseCell, counterOf } from "../cells/base-cell.js";
import { Audit } from "./audit.js";
import { describeHolder, Ledger } from "./ledger.js";

/** Options of {@link enableDiagnostics}. */
export interface DiagnosticsOptions {
  /**
   * Also catch writes that bypass a mutable guard, at a cost linear in the value for each borrow.
   * Objects for which `ignore` returns `true` are neither compared nor entered.
   */
  audit?: boolean | { ignore(value: object): boolean } | undefined;
  /** Told of each guard that was garbage-collected without release. Default: `console.warn`. */
  onLeak?: ((holder: Holder) => void) | undefined;
}

interface Subscription {
  readonly audit: DiagnosticsOptions["audit"];
  readonly onLeak: DiagnosticsOptions["onLeak"];
}

const subscriptions = new Set<Subscription>();
let ledger: Ledger | undefined;
/** The subscription whose audit settings apply: the latest that has any. */
let auditor: Subscription | undefined;

function warn(holder: Holder): void {
  const problem = `the guard of the ${describeHolder(holder, true)} was collected without release`;
  console.warn(`cellguard: ${problem}, so the cell stays borrowed. Declare it with \`using\`.`);
}

function reportLeak(holder: Holder): void {
  const listeners = [...subscriptions].flatMap(({ onLeak }) => onLeak ?? []);
  forAll(listeners.length > 0 ? listeners : [warn], (listener) => listener(holder));
}

function update(): void {
  if (subscriptions.size === 0) ledger?.close();
  ledger = subscriptions.size === 0 ? undefined : (ledger ?? new Ledger(reportLeak));
  Counter.prototype.tracer = ledger;

  const latest = [...subscriptions].filter(({ audit }) => audit).pop();
  if (ledger && latest !== auditor) {
    const audit = latest?.audit;
    const ignore = typeof audit === "object" ? (value: object) => audit.ignore(value) : undefined;
    ledger.audit = latest && new Audit(ignore);
  }
  auditor = latest;
}

/**
 * Records where each borrow in this thread is taken, until the result is disposed. Conflicts then
 * list their holders. Calls may overlap: diagnostics stay on until all are disposed.
 *
 * @example
 * using diagnostics = enableDiagnostics({ audit: true });
 */
export function enableDiagnostics(options: DiagnosticsOptions = {}): Releasable {
  const call = "enableDiagnostics";
  checkOptions(call, options, "{ audit, onLeak }");
  const { audit = false, onLeak } = options;
  if (typeof audit !== "boolean" && typeof audit?.ignore !== "function") {
    throw badArgument(call, "audit to be a boolean or { ignore(value) }", describe(audit));
  }
  if (onLeak !== undefined) checkFunction(call, onLeak, "onLeak");

  const subscription = { audit, onLeak };
  subscriptions.add(subscription);
  update();
  return releasable({}, () => {
    subscriptions.delete(subscription);
    update();
  });
}

/**
 * The borrows that are live in this thread, oldest first: those of one cell, or of all.
 * Only borrows taken while diagnostics were on are known.
 */
export function liveBorrows(cell?: { readonly label: string | undefined }): Holder[] {
  if (cell === undefined) return ledger?.holders() ?? [];
  const counter = cell instanceof BaseCell ? counterOf(cell) : subjects.get(cell);
  if (!counter) throw badArgument("liveBorrows", "a cell that counts borrows", describe(cell));
  return ledger?.holders(counter) ?? [];
}

/**
 * For a test's teardown. Borrows given up with `leak()` are deliberate, and do not count.
 * @throws BorrowError `LIVE_BORROWS`, listing each guard that was not released.
 * @throws TypeError if diagnostics are off, when the check could not fail.
 */
export function assertNoLiveBorrows(): void {
  if (!ledger)
    throw new TypeError(
      "assertNoLiveBorrows() needs diagnostics, which are off. Call enableDiagnostics() first.",
    );
  ledger.assertEmpty();
}
