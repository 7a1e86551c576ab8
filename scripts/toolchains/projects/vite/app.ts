import "cellguard/polyfill";
import { BorrowError, RefCell } from "cellguard";

const names: RefCell<string[]> = new RefCell([]);
try {
  using reader = names.borrow();
  names.replace([...reader.value]);
} catch (error) {
  console.log(error instanceof BorrowError && error.code);
}
console.log(names.state);
