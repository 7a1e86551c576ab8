import "cellguard/polyfill";
import "cellguard/register";
import { BorrowError, RefCell } from "cellguard";

const names: RefCell<string[]> = new RefCell([]);
try {
  using reader = names.borrow();
  names.replace([...reader.value]);
} catch (error) {
  console.log(error instanceof BorrowError && error.holders[0]?.site);
}
console.log(names.state);
