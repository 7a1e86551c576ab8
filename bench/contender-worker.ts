import { parentPort, workerData } from "node:worker_threads";
import { AtomicCell } from "cellguard";

const cell = AtomicCell.attach<Int32Array>(workerData);

parentPort?.on("message", (count: number) => {
  for (let done = 0; done < count; done++) {
    const guard = cell.borrowMutBlocking();
    guard.value[0] = (guard.value[0] as number) + 1;
    guard.dispose();
  }
  parentPort?.postMessage("done");
});
