import "cellguard/register";
import { assertNoLiveBorrows } from "cellguard/debug";

export const checked = (fn) => async (context) => {
  await fn(context);
  assertNoLiveBorrows({ once: true });
};
