import type { ReportKind } from "./errors.js";

/** The usual cure for each kind of bug. */
export const CURES: Readonly<Record<ReportKind, string>> = {
  "out-of-bounds": "Check the index and the length against the size that was allocated.",
  "use-after-free": "Free it later, after the last use. Stop handlers, timers and DMA before freeing their data.",
  "double-free": "Give the block one owner, and set the pointer to NULL once it is freed.",
  "invalid-free": "Free exactly the pointer that the allocator returned, with that allocator's own free call.",
  "wrong-size-free": "Keep the size or order beside the pointer, and pass the same one when freeing.",
  "wrong-cache": "Return each object to the cache or pool that it came from.",
  "cache-busy": "Free every object before destroying its cache or pool.",
  "uninitialized-read": "Write the bytes first, or allocate them zeroed (kzalloc, __GFP_ZERO).",
  "null-dereference":
    "Check each allocation for failure before using it. If none failed, set the pointer before other code can see it.",
  "page-fault": "Use only addresses that an allocator or a mapping call returned, and only while they are mapped.",
  "protection-fault": "Write only to memory that is writable, and stay inside the process's own.",
  "stack-overflow": "Create the process with a larger stack, or take large buffers from the heap.",
  "heap-corruption": "Look for an earlier overrun or write after free. With debug on, it is reported at its line.",
  leak: "Undo each step on every path out, error paths included, in the reverse order.",
  "sleep-in-atomic": "Move what may sleep out of the handler or the locked region, to a task or a work item.",
  "irq-imbalance": "Pair each disable with restore, and each lock with its unlock, on every path.",
  deadlock: "Take locks that a handler shares with spin_lock_irqsave, and make sure that each wait has a waker.",
  "lost-wait": "Write yield* before the call in a task, or pass it to k.run() in a plain script.",
  "dma-bad-memory":
    "Map only live memory from kmalloc, a cache or the page allocator, and no more than the block holds.",
  "dma-unchecked": "Test each mapping with dma_mapping_error before using it.",
  "dma-mismatch": "Unmap and sync with the device, address, size, direction and function family that made the mapping.",
  "dma-unmapped": "Give the device only bus addresses from a live mapping, and stop it before unmapping.",
  "dma-direction": "Map with DMA_TO_DEVICE what the device reads, and with DMA_FROM_DEVICE what it writes.",
  "dma-ownership":
    "Call dma_sync_single_for_cpu before the CPU uses the buffer, and _for_device before the device does.",
  "dma-freed-while-mapped": "Unmap the buffer first, then free it.",
  "dma-unreachable":
    "Get the address from the DMA API with the device's true mask, and split transfers at its boundary.",
  "bad-argument": "Compare the call with its signature, and look for a value that was never set.",
  unsupported: "Check the spelling against the list in docs/api.md, or write the call yourself from those that exist.",
  assertion: "Mend the code under test, or the expectation.",
  nondeterministic: "Keep all state inside the body, and take chance from k.random(), not Math.random() or the time.",
};
