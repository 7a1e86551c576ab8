import { defineRule, type Rule } from "../rule.js";
import { lineOf } from "../syntax.js";

export const noConflict: Rule = defineRule({
  description: "Disallow a borrow that is sure to meet another of the same cell",
  messages: {
    throws:
      "This is sure to throw, because the {{kind}} borrow taken on line {{taken}} is still live. " +
      "End that borrow first, or do both under one exclusive borrow.",
    waits:
      "This waits for the {{kind}} borrow taken on line {{taken}}, which cannot end until this wait does. " +
      "End that borrow first, or use the value that it gave.",
  },
  judge(event) {
    if (event.type !== "borrow") return undefined;
    const holder = event.held.find(({ exclusive }) => exclusive || event.exclusive);
    if (!holder) return undefined;
    const data = { kind: holder.exclusive ? "exclusive" : "shared", taken: lineOf(holder.taken) };
    return { node: event.node, messageId: event.waits ? "waits" : "throws", data };
  },
});
