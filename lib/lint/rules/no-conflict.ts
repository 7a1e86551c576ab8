import type { Rule } from "../rule.js";
import { lineOf } from "../syntax/tree.js";
import { defineRule } from "./define.js";

export const noConflict: Rule = defineRule({
  description: "Disallow a borrow that is sure to meet another of the same cell",
  messages: {
    throws:
      "This is sure to throw, because the {{kind}} borrow taken on line {{taken}} is still live. " +
      "End that borrow first, or do both under one exclusive borrow.",
    waits:
      "This waits for the {{kind}} borrow taken on line {{taken}}, which cannot end until this wait does. " +
      "End that borrow first, or use the value that it gave.",
    throwsInCall:
      "This leads to the borrow on line {{inner}}, which is sure to throw, because the {{kind}} borrow taken on line {{taken}} is still live. " +
      "End that borrow first, or pass on the value that it gave.",
    waitsInCall:
      "This leads to the borrow on line {{inner}}, which waits for the {{kind}} borrow taken on line {{taken}}, and that cannot end until this does. " +
      "End that borrow first, or pass on the value that it gave.",
  },
  judge(event) {
    if (event.type !== "borrow") return undefined;
    const { node, origin, request, held } = event;
    const holder = held.find(({ exclusive }) => exclusive || request.exclusive);
    if (!holder) return undefined;
    const kind = holder.exclusive ? "exclusive" : "shared";
    const messageId = (request.waits ? "waits" : "throws") + (origin === node ? "" : "InCall");
    return { node, messageId, data: { kind, taken: lineOf(holder.taken), inner: lineOf(origin) } };
  },
});
