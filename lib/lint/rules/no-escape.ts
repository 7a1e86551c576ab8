import { defineRule, lineOfEnd, type Rule } from "../rule.js";
import { lineOf } from "../syntax.js";

const BORROW = "the borrow taken on line {{taken}} has ended, on line {{ended}}";

export const noEscape: Rule = defineRule({
  description: "Disallow the use of a borrowed object after its borrow",
  messages: {
    variable: `This object is used after ${BORROW}. Use it under the borrow, or take a copy out.`,
    scheduled: `This runs after ${BORROW}. Borrow again inside the callback, or give it a copy.`,
    promise: `This runs after ${BORROW}, because nothing awaits its promise. Did you mean \`await\`, or \`return await\`?`,
    stored: `This function is kept after ${BORROW}. Borrow again inside it, or give it a copy.`,
    returned: `This function can be called only after ${BORROW}. Borrow again inside it, or give it a copy.`,
    moved:
      "This object was moved into a cell on line {{moved}}, and this write goes round its borrows. " +
      "Write through withMut() or borrowMut().",
  },
  judge(event) {
    if (event.type === "write" && event.target && !event.guard) {
      return { node: event.node, messageId: "moved", data: { moved: lineOf(event.target.node) } };
    }
    if (event.type !== "escaped" && event.type !== "outlived") return undefined;
    const data = { taken: lineOf(event.guard.taken), ended: lineOfEnd(event.end) };
    if (event.type === "escaped") return { node: event.node, messageId: "variable", data };
    const { node, how } = event.later;
    return how === "stored guard" ? undefined : { node, messageId: how, data };
  },
});
