import { CANNOT_WAIT } from "../model/api.js";
import type { Rule } from "../rule.js";
import { calleeName, lineOf } from "../syntax/tree.js";
import { defineRule } from "./define.js";

export const noSuspend: Rule = defineRule({
  description: "Disallow await and yield while holding a guard of a cell that cannot wait",
  messages: {
    await:
      "The {{kind}} borrowed on line {{taken}} stays borrowed across this `await`, and another task that meets the borrow will throw. " +
      "Release it first, or use an AsyncCell.",
    yield:
      "The {{kind}} borrowed on line {{taken}} stays borrowed across this `yield`, and for ever if the generator is abandoned. " +
      "Release it first, or yield from a copy.",
    callback:
      "This is sure to throw, because {{method}}() takes no async function: that would outlive the borrow. " +
      "Drop the `async`, or use withAsync() or withMutAsync() of an AsyncCell.",
  },
  judge(event) {
    if (event.type === "async callback")
      return { node: event.node, messageId: "callback", data: { method: calleeName(event.node) } };
    if (event.type !== "suspend") return undefined;
    // A cell that is only ever tried is a busy flag, and no borrow of it throws.
    const guard = event.held.find(({ cell }) => CANNOT_WAIT.has(cell.kind) && cell.habits.throwing);
    if (!guard) return undefined;
    const messageId = event.node.type === "YieldExpression" ? "yield" : "await";
    return {
      node: event.node,
      messageId,
      data: { kind: guard.cell.kind, taken: lineOf(guard.taken) },
    };
  },
});
