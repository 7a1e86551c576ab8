import { CANNOT_WAIT } from "../api.js";
import { defineRule, type Rule } from "../rule.js";
import { lineOf } from "../syntax.js";

export const noSuspend: Rule = defineRule({
  description: "Disallow await and yield while holding a guard of a cell that cannot wait",
  messages: {
    await:
      "The {{kind}} borrowed on line {{taken}} stays borrowed across this `await`, and another task that meets the borrow will throw. " +
      "Release it first, or use an AsyncCell.",
    yield:
      "The {{kind}} borrowed on line {{taken}} stays borrowed across this `yield`, and for ever if the generator is abandoned. " +
      "Release it first, or yield from a copy.",
  },
  judge(event) {
    if (event.type !== "suspend") return undefined;
    const guard = event.held.find(({ cell }) => CANNOT_WAIT.has(cell.kind));
    if (!guard) return undefined;
    const messageId = event.node.type === "YieldExpression" ? "yield" : "await";
    return {
      node: event.node,
      messageId,
      data: { kind: guard.cell.kind, taken: lineOf(guard.taken) },
    };
  },
});
