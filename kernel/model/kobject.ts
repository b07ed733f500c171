// A kobject is a count of references, and a directory in sysfs while it is added. It holds its parent meanwhile.

import { type Address, WORD_BYTES } from "../../hal/units.js";
import { EEXIST } from "../core/errno.js";
import { lineHere } from "../core/gate.js";
import { type Line, NO_LINE } from "../core/lock-observer.js";
import type { Resource } from "../core/observer.js";
import type { Wait } from "../task/process.js";
import { Directory } from "./directory.js";
import { removeAndDrain } from "./file-entry.js";
import type { ModelParts } from "./parts.js";

/** What reports say of one kind of kobject. */
export interface KobjectKind {
  readonly noun: string;
  /** The call that drops a reference. */
  readonly put: string;
  /** The calls that undo its registration. */
  readonly unregister: string;
  /** What to do about freeing one that is in use, where the usual cure does not fit. */
  readonly freeCure?: string;
  /** Whether the last put also takes it out of sysfs. */
  readonly leavesByItself: boolean;
}

export class Kobject implements Resource {
  name = "";
  directory: Directory | null = null;
  private parent: Kobject | null = null;
  private references = 0;
  private isHeld = false;
  private usedAt: Line = NO_LINE;
  private readonly endTenancy: () => void;

  constructor(
    private readonly parts: ModelParts,
    private readonly kind: KobjectKind,
    /** Where C can read the count. */
    private readonly kref: Address,
    private readonly release: () => Wait,
  ) {
    this.count(1);
    const kobject = this;
    this.endTenancy = parts.occupy(kref, {
      role: "object",
      get label() {
        return `holds ${kobject.label}, still ${kobject.directory === null ? "referenced" : "registered"}`;
      },
      cure:
        kind.freeCure ?? `Call ${kind.unregister}, and free the memory only in the ${kind.noun}'s release function.`,
      inUseSince: () => (this.isInUse ? this.usedAt : null),
    });
  }

  get label(): string {
    return this.name === "" ? `a ${this.kind.noun}` : `${this.kind.noun} "${this.name}"`;
  }

  get leakCure(): string {
    const { unregister, put } = this.kind;
    if (this.directory !== null) return `Call ${unregister} on every path out, error paths included.`;
    return `It still has a reference. Drop each with ${put}, even the first after a registration that failed.`;
  }

  get isInUse(): boolean {
    return this.directory !== null || this.references > 1;
  }

  /** It now owns memory, if only its name's, and so is a leak until it is released. */
  hold(): void {
    if (!this.isHeld) this.parts.gate.observer?.acquired(this);
    this.isHeld = true;
  }

  get(): void {
    this.noteUse();
    this.count(this.references + 1);
  }

  *put(call: string): Wait {
    const { gate } = this.parts;
    if (this.references === 1 && this.directory !== null && !this.kind.leavesByItself) {
      gate.reports.throw({
        kind: "use-after-free",
        summary: `${call} would free ${this.label}, which is still registered`,
        cure: `Call ${this.kind.unregister} once it has been added, and put no reference that you did not get.`,
      });
    }
    this.count(this.references - 1);
    if (this.references > 0) return;
    const parent = yield* this.leave();
    this.abandon();
    gate.observer?.released(this);
    yield* this.release();
    if (parent !== null) yield* parent.put(call);
  }

  /** Gives it a directory in `into`. Returns 0 or `-EEXIST`. */
  add(into: Directory, parent: Kobject | null): number {
    const directory = new Directory(
      this.name.replaceAll("/", "!"),
      into,
      this.isHeld ? this.parts.context.module : null,
    );
    if (!into.add(directory.name, directory)) {
      this.parts.gate.log.print(`sysfs: ${directory.path} exists already`);
      return -EEXIST;
    }
    this.noteUse();
    this.directory = directory;
    this.parent = parent;
    parent?.get();
    return 0;
  }

  *delete(call: string): Wait {
    const parent = yield* this.leave();
    if (parent !== null) yield* parent.put(call);
  }

  /** Its memory is no longer a kobject's. */
  abandon(): void {
    this.endTenancy();
  }

  /** Takes it out of sysfs. Returns the parent that it held. */
  private *leave(): Wait<Kobject | null> {
    const { parent, directory } = this;
    this.parent = null;
    if (directory !== null) yield* removeAndDrain(directory, () => directory.detach());
    this.directory = null;
    return parent;
  }

  private noteUse(): void {
    if (!this.isInUse) this.usedAt = lineHere(this.parts.gate);
  }

  private count(references: number): void {
    this.parts.transfers.store(this.kref, WORD_BYTES, references);
    this.references = references;
  }
}
