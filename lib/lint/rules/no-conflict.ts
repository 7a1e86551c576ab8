import type { EventOf } from "../model/flow/events.js";
import type { Guard } from "../model/flow/values.js";
import type { Rule } from "../rule.js";
import { lineOf } from "../syntax/tree.js";
import { defineRule } from "./define.js";

/** The live borrow that keeps the one that is asked for out. */
export const holderIn = ({ held, request }: EventOf<"borrow">): Guard | undefined =>
  held.find(({ exclusive }) => exclusive || request.exclusive);

export const noConflict: Rule = defineRule({
  description: "Disallow a borrow that is sure to meet another of the same cell",
  messages: {
    throws:
      "This throws if it runs, because the {{kind}} borrow taken on line {{taken}} is still live. " +
      "End that borrow first, or do both under one exclusive borrow.",
    waits:
      "This waits for the {{kind}} borrow taken on line {{taken}}, which cannot end until this wait does. " +
      "End that borrow first, or use the value that it gave.",
    throwsInCall:
      "This leads to the borrow on line {{inner}}, which throws, because the {{kind}} borrow taken on line {{taken}} is still live. " +
      "End that borrow first, or pass on the value that it gave.",
    waitsInCall:
      "This leads to the borrow on line {{inner}}, which waits for the {{kind}} borrow taken on line {{taken}}, and that cannot end until this does. " +
      "End that borrow first, or pass on the value that it gave.",
  },
  judge(event) {
    if (event.type !== "borrow" || !event.isSure) return undefined;
    const { node, origin, request } = event;
    const holder = holderIn(event);
    if (!holder) return undefined;
    const kind = holder.exclusive ? "exclusive" : "shared";
    const messageId = (request.waits ? "waits" : "throws") + (origin === node ? "" : "InCall");
    return { node, messageId, data: { kind, taken: lineOf(holder.taken), inner: lineOf(origin) } };
  },
});
