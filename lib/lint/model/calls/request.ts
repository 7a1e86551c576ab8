import { keyOf, unwrap } from "../../syntax/tree.js";
import type { Borrow } from "./borrows.js";
import type { Path } from "./path.js";

/** A borrow that cannot give up. */
export interface Request {
  path: Path;
  exclusive: boolean;
  waits: boolean;
  /** Whether a conflict ends in an error. A wait with no `timeout` and no `signal` just never ends. */
  canFail: boolean;
}

/** What `borrow` asks for, unless it can give up or its cell has no name. */
export function requestOf(borrow: Borrow): Request | undefined {
  const {
    path,
    access: { exclusive, onConflict },
  } = borrow;
  if (!path || onConflict === "yields") return undefined;
  const waits = onConflict === "waits";
  return { path, exclusive, waits, canFail: !waits || mayTimeOut(borrow) };
}

/** Whether the options of a wait may have a `timeout` or a `signal`. */
function mayTimeOut({ call, cell, access, callback }: Borrow): boolean {
  const last = call.arguments.at(-1);
  const isKey = cell.owner && call.arguments.length === 1;
  if (!last || isKey || (access.form === "scope" && last === callback)) return false;
  const options = unwrap(last);
  if (options.type !== "ObjectExpression") return true;
  return options.properties.some((each) => /^(timeout|signal)$/.test(keyOf(each) ?? "signal"));
}
