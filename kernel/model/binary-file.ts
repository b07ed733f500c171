// A file of bytes at offsets, as a binary attribute is. They pass through a buffer of the kernel's, a page at most.
import { type Address, NULL, PAGE_SIZE } from "../../hal/units.js";
import { EACCES, EFAULT, ENOMEM } from "../core/errno.js";
import type { FileNode, FileOperations, FileState, Position } from "../file/node.js";
import { atOnce, type Wait } from "../task/process.js";
import type { ModelParts } from "./parts.js";
import { seekTarget } from "./seek.js";
import { permits, withUserBytes } from "./text-file.js";

export const EFBIG = 27;

export interface BinarySource {
  /** 0 if there is no limit. */
  readonly sizeBytes: number;
  read(buffer: Address, offset: number, count: number): Wait<number>;
  write(buffer: Address, offset: number, count: number): Wait<number>;
  /** Runs `work` so that its reports name the function that read. */
  blame<T>(work: () => T): T;
}

export function binaryNode(parts: ModelParts, mode: number, source: BinarySource, isStrict: boolean): FileNode {
  function fitting(count: number, { offset }: Position): number {
    return Math.min(count, PAGE_SIZE, source.sizeBytes === 0 ? count : source.sizeBytes - offset);
  }

  function operationsOn(state: FileState): FileOperations {
    return {
      *read(to, count, position) {
        const wanted = fitting(count, position);
        if (wanted <= 0) return 0;
        const buffer = parts.allocate(wanted, `the buffer for a read of ${state.path}`, "unwritten");
        if (buffer === NULL) return -ENOMEM;
        const length = yield* source.read(buffer, position.offset, wanted);
        const hasFaulted = length > 0 && source.blame(() => parts.copyToUser(to, buffer, length)) !== 0;
        parts.free(buffer);
        if (hasFaulted) return -EFAULT;
        if (length > 0) position.offset += length;
        return length;
      },
      *write(from, count, position) {
        if (source.sizeBytes !== 0 && position.offset >= source.sizeBytes) return -EFBIG;
        const length = yield* withUserBytes(parts, state.path, from, fitting(count, position), (copy, wanted) =>
          source.write(copy, position.offset, wanted),
        );
        if (length > 0) position.offset += length;
        return length;
      },
      llseek(offset, whence) {
        const target = seekTarget(state.position, offset, whence, source.sizeBytes);
        if (target >= 0) state.position = target;
        return atOnce(target);
      },
    };
  }

  return { mode, open: (state) => atOnce(isStrict && !permits(mode, state.flags) ? -EACCES : operationsOn(state)) };
}
