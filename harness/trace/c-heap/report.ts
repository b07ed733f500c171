// The lines below a broken rule: where it was broken, and the earlier store that may have led there.
import { describeSite, type Fault } from "../../../c/lab/fault.js";
import { IMAGE_BASE } from "../../../c/lab/memory.js";
import type { Origin, Writer } from "../../../c/lab/provenance.js";
import { hex, plural } from "../../../hal/format.js";
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import type { AllocatorRun } from "./run.js";

export function describeFault(run: AllocatorRun, fault: Fault): string[] {
  return [
    ...describeSite(run.machine.image, IMAGE_BASE, `${fault.what} is at`, fault.site),
    ...describeCause(run, fault),
  ];
}

function describeCause({ machine, referee, names, badLength, result }: AllocatorRun, fault: Fault): string[] {
  const { provenance, image } = machine;
  if (provenance === null) return [];
  const when = ({ call }: Writer): string =>
    call === provenance.calls ? "in this call" : `${plural(provenance.calls - call, "call")} earlier`;
  const stored = (word: string, writer: Writer | undefined): string[] =>
    writer === undefined
      ? []
      : describeSite(image, IMAGE_BASE, `${word} was last stored ${when(writer)}, at`, writer.site);
  // Xinu's blocks have no header.
  const header = (block: Address): string[] =>
    names.alloc === "getmem" ? [] : stored("the word before that block", provenance.writerOf(block - WORD_BYTES));

  const trace = (lead: string, { address, writer }: Origin): string[] => {
    const opening = `${lead} was worked out from the word at ${hex(address)}`;
    if (writer !== undefined) {
      const source = writer.call === provenance.calls ? writer.source : undefined;
      return [...stored(`${opening}, which`, writer), ...(source === undefined ? [] : trace("that value", source))];
    }
    const byte = referee.describeByte(address);
    if (byte === undefined) return [`${opening}, which holds nothing that the allocator stored`];
    return [`${opening}, which is the user's data: ${byte.text}`, ...header(byte.block)];
  };

  if (badLength !== undefined) {
    const { block, writer } = badLength;
    const opening = `${when(writer)}, the free block at ${hex(block)} was made too long, at`;
    return describeSite(image, IMAGE_BASE, opening, writer.site);
  }
  if (fault.rule === "overlap" || fault.rule === "bounds") {
    if (names.alloc === "getmem") return [];
    // The call has just rewritten the new block's header. What matters is the one that it found there, and trusted.
    const trusted = stored("the word before the new block", provenance.writerBeforeCall(result - WORD_BYTES));
    return fault.block === undefined || fault.block === result ? trusted : [...trusted, ...header(fault.block)];
  }
  const origin = provenance.ofAddress;
  if (fault.rule !== "wild access" || fault.site?.pc !== machine.pc || origin === undefined) return [];
  return trace("the address", origin);
}
