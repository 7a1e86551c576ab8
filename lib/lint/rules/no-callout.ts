import { CANNOT_WAIT } from "../model/api.js";
import { namedBodyAround } from "../model/calls/callouts.js";
import type { Guard } from "../model/flow/values.js";
import type { Model } from "../model/model.js";
import type { Rule } from "../rule.js";
import type { Node } from "../syntax/nodes.js";
import { contains, is, lineOf } from "../syntax/tree.js";
import { defineRule } from "./define.js";

/** A borrow that other code could ask for, and that would throw while `guard` is live. */
function rivalOf({ cell, path, exclusive, taken }: Guard, { types }: Model): Node | undefined {
  const [root] = path?.parts ?? [];
  const value = typeof root === "object" ? types.variables.resolve(root) : undefined;
  const body = namedBodyAround(taken);
  const isMadeHere = is(value, "NewExpression") && body.type !== "Program" && contains(body, value);
  if (!CANNOT_WAIT.has(cell.kind) || isMadeHere) return undefined;
  return exclusive ? cell.habits.callable : cell.habits.callableWriter;
}

const ADVICE =
  "under the borrow taken on line {{taken}}. If that code leads to the borrow on line {{rival}}, it throws. " +
  "Take a copy and make the call after the borrow, or put the write off with a MuCell's mutateLater().";

export const noCallout: Rule = defineRule({
  description:
    "Disallow a call of a listener or a callback under a borrow of a cell that cannot wait",
  messages: {
    callout: `This calls code that the file cannot see, ${ADVICE}`,
    calloutInCall: `This leads to a call, on line {{inner}}, of code that the file cannot see, ${ADVICE}`,
  },
  judge(event, model) {
    if (event.type !== "callout" || event.computes) return undefined;
    const { node, origin, held } = event;
    for (const guard of held) {
      const rival = rivalOf(guard, model);
      if (!rival) continue;
      const data = { taken: lineOf(guard.taken), rival: lineOf(rival), inner: lineOf(origin) };
      return { node, messageId: origin === node ? "callout" : "calloutInCall", data };
    }
    return undefined;
  },
});
