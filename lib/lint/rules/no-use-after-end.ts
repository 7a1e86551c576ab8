import { Cell } from "../model/calls/cell.js";
import type { End } from "../model/flow/state.js";
import type { Guard } from "../model/flow/values.js";
import type { Rule } from "../rule.js";
import { lineOf } from "../syntax/tree.js";
import { defineRule, lineOfEnd } from "./define.js";

function messageFor(subject: Guard | Cell, { method }: End): string {
  if (subject instanceof Cell) return "cell";
  if (!method) return "scope";
  return method === "dispose" ? "released" : "moved";
}

export const noUseAfterEnd: Rule = defineRule({
  description: "Disallow the use of a guard or a cell that has ended",
  messages: {
    moved:
      "This guard was consumed by {{method}}() on line {{ended}}{{when}}. Use the result of that call, or borrow again.",
    released:
      "This guard was released on line {{ended}}{{when}}. Release it after its last use, or borrow again.",
    scope:
      "This guard was released on line {{ended}}{{when}}, where the block of its `using` ends. " +
      "Keep the result of move() instead.",
    leaves:
      "This guard, taken on line {{taken}}, is declared with `using`, and so is released as it leaves the block. " +
      "Hand on the result of its move() instead.",
    cell: "This cell was ended by {{method}}() on line {{ended}}. Use the result of that call, or end the cell after its last use.",
  },
  judge(event) {
    if (event.type === "used after end") {
      const { node, subject, end, onAllPaths } = event;
      const data = {
        method: end.method ?? "",
        ended: lineOfEnd(end),
        when: onAllPaths ? "" : ", on some path",
      };
      return { node, messageId: messageFor(subject, end), data };
    }
    const isStored = event.type === "outlived" && event.later.how === "stored guard";
    if (!isStored && event.type !== "returned from scope") return undefined;
    const { node } = "later" in event ? event.later : event;
    return { node, messageId: "leaves", data: { taken: lineOf(event.guard.taken) } };
  },
});
