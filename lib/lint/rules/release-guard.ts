import type { Rule } from "../rule.js";
import { lineOf } from "../syntax/tree.js";
import { defineRule } from "./define.js";
import { suggestUsing, USING } from "./suggest-using.js";

export const releaseGuard: Rule = defineRule({
  description: "Require every guard to be released, moved, returned or handed on",
  hasSuggestions: true,
  messages: {
    temporary:
      "This guard is never released, so the borrow taken on line {{taken}} lasts for ever. " +
      "Keep it in a `using` variable, or use with() or withMut().",
    atEnd:
      "This guard is still live where its block ends on line {{exit}}, so the borrow taken on line {{taken}} lasts for ever. " +
      "Declare it with `using`, or call dispose() on every path.",
    atJump:
      "This guard is not released on the path that leaves on line {{exit}}, so the borrow taken on line {{taken}} lasts for ever. " +
      "Declare it with `using`, or call dispose() in a `finally`.",
    notAwaited:
      "This call gives a promise, and the guard that comes of it is never released. Write `using guard = await …`.",
    using: USING,
  },
  judge(event, model, context) {
    if (event.type === "not awaited")
      return { node: event.node, messageId: "notAwaited", data: {} };
    if (event.type !== "dropped") return undefined;
    const { node, home } = event.guard;
    const taken = lineOf(event.guard.taken);
    if (!home) return { node, messageId: "temporary", data: { taken } };
    return {
      node,
      messageId: event.exit ? "atJump" : "atEnd",
      data: { taken, exit: event.exit ? lineOf(event.exit) : home.loc.end.line },
      suggest: suggestUsing(event.guard, model, context),
    };
  },
});
