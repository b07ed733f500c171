// The lines below a broken rule: where it was broken, and the earlier store that may have led there.
import { describeSite, type Fault } from "../../../c/lab/fault.js";
import { IMAGE_BASE } from "../../../c/lab/memory.js";
import type { Writer } from "../../../c/lab/provenance.js";
import { hex, plural } from "../../../hal/format.js";
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import type { AllocatorRun } from "./run.js";

export function describeFault(run: AllocatorRun, fault: Fault): string[] {
  return [
    ...describeSite(run.machine.image, IMAGE_BASE, `${fault.what} is at`, fault.site),
    ...describeCause(run, fault),
  ];
}

function describeCause({ machine, referee, names }: AllocatorRun, fault: Fault): string[] {
  const { provenance, image } = machine;
  if (provenance === null) return [];
  const stored = (word: string, writer: Writer | undefined): string[] => {
    if (writer === undefined) return [];
    const age = provenance.calls - writer.call;
    const when = age === 0 ? "in this call" : `${plural(age, "call")} earlier`;
    return describeSite(image, IMAGE_BASE, `${word} was last stored ${when}, at`, writer.site);
  };
  // Xinu's blocks have no header.
  const header = (block: Address): string[] =>
    names.alloc === "getmem" ? [] : stored("the word before that block", provenance.writerOf(block - WORD_BYTES));

  if (fault.rule === "overlap" && fault.block !== undefined) return header(fault.block);
  const origin = provenance.ofAddress;
  if (fault.rule !== "wild access" || fault.site?.pc !== machine.pc || origin === undefined) return [];
  const opening = `the address was worked out from the word at ${hex(origin.address)}`;
  const byte = referee.describeByte(origin.address);
  if (origin.writer !== undefined) return stored(`${opening}, which`, origin.writer);
  if (byte === undefined) return [`${opening}, which holds nothing that the allocator stored`];
  return [`${opening}, which is the user's data: ${byte.text}`, ...header(byte.block)];
}
