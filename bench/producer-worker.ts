import { parentPort, workerData } from "node:worker_threads";
import { AtomicCell } from "cellguard";
import { queueByHand, queueOnCell } from "./shared-queues.js";

const queue =
  workerData instanceof Int32Array
    ? queueByHand(workerData)
    : queueOnCell(AtomicCell.attach(workerData));

parentPort?.on("message", (count: number) => {
  for (let item = 0; item < count; item++) queue.put(item);
});
