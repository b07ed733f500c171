import { hex, plural } from "../../hal/format.js";
import type { Address } from "../../hal/units.js";
import type { Finding } from "../core/reports.js";
import { type Site, userFrames } from "./sites.js";

/** Something that was left behind. Memory has an address and a size. */
export interface Leak {
  readonly noun: string;
  readonly site: Site;
  readonly address?: Address;
  readonly sizeBytes?: number;
  readonly cure?: string;
}

const ADDRESSES_SHOWN = 6;

/** One finding for each line that took something and did not give it back. `when` ends the summary. */
export function groupLeaks(leaks: readonly Leak[], when: string): Finding[] {
  const groups = new Map<string, { frames: string[]; members: Leak[] }>();
  for (const leak of leaks) {
    const frames = userFrames(leak.site);
    const key = `${leak.noun}\n${frames[0] ?? leak.sizeBytes}`;
    const group = groups.get(key) ?? { frames, members: [] };
    group.members.push(leak);
    groups.set(key, group);
  }
  return [...groups.values()].map(({ frames, members }) => {
    const [{ noun, address, cure }] = members;
    const times = members.length === 1 ? "" : ` (${members.length} of them)`;
    const sites = frames.length === 0 ? {} : { allocated: frames };
    const found = { kind: "leak", sites, identity: frames[0] ?? noun, cure } as const;
    if (address === undefined) return { ...found, summary: `${noun}${times} left behind ${when}` };
    const bytes = plural(
      members.reduce((sum, { sizeBytes = 0 }) => sum + sizeBytes, 0),
      "byte",
    );
    const details = [`Address: ${listAddresses(members.map((member) => member.address as Address))}`];
    return { ...found, summary: `${noun}${times}, ${bytes}, left behind ${when}`, address, details };
  });
}

function listAddresses(addresses: readonly Address[]): string {
  const more = addresses.length > ADDRESSES_SHOWN ? ` and ${addresses.length - ADDRESSES_SHOWN} more` : "";
  return `${addresses.slice(0, ADDRESSES_SHOWN).map(hex).join(", ")}${more}`;
}
