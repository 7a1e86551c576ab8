import { AtomicCell } from "cellguard";

self.onmessage = ({ data: { handle, count } }) => {
  const cell = AtomicCell.attach(handle, { holder: 1 });
  for (let done = 0; done < count; done++) {
    using guard = cell.borrowMutBlocking();
    guard.value[0]++;
  }
  self.postMessage("done");
};
