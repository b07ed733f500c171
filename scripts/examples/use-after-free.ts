// A bug on purpose: the handler outlives the data that it counts in.
import { GFP_KERNEL, type Kernel, NULL } from "kmemu";

export default function (k: Kernel): void {
  const dev = k.addDevice({ name: "button" });
  const state = k.kzalloc(24, GFP_KERNEL);
  if (state === NULL) return;
  k.request_irq(dev.irq, () => k.write32(state + 8, 1), "button");
  dev.raiseIrq();
  k.kfree(state);
  k.free_irq(dev.irq);
}
