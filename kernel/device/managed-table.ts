import type { Device } from "../../hal/device.js";
import type { Context } from "../core/context.js";
import { type Gate, isGenerator } from "../core/gate.js";
import type { Wait } from "../task/process.js";

/** Something that is given back when its device's driver is removed. */
export interface Managed {
  readonly kind:
    | "memory"
    | "window"
    | "irq"
    | "coherent"
    | "pool"
    | "action"
    | "pages"
    | "own"
    | "group-start"
    | "group-end";
  /** What a call that frees it is given: an address, a line or a pool. */
  readonly key: unknown;
  /** Tells apart the handlers of one line. */
  readonly devId?: unknown;
  /** True once its device's removal has begun. Linux then no longer finds it, so it cannot be freed early. */
  isDoomed?: boolean;
  /** The call that took it. */
  readonly call: string;
  /** May return a wait. */
  release(): unknown;
}

export type Wanted = Pick<Managed, "kind" | "key" | "devId">;

/** Each device's managed resources, oldest first. */
export class ManagedTable {
  /** Made on first use. */
  private lists: Map<Device, Managed[]> | null = null;
  /** What is to run once a resource has gone. Made on first use. */
  private followers: Map<Managed, () => void> | null = null;

  constructor(
    private readonly gate: Gate,
    private readonly context: Context,
  ) {}

  /** The devices that have any, the one that began last first. */
  get devices(): Device[] {
    return [...(this.lists?.keys() ?? [])].reverse();
  }

  /** Runs `take` as the device's doing, so that what it takes is no leak of the module that is running. */
  takeFor<T>(take: () => T): T {
    const { module } = this.context;
    this.context.module = null;
    try {
      return take();
    } finally {
      this.context.module = module;
    }
  }

  add(dev: Device, resource: Managed): void {
    this.lists ??= new Map();
    const list = this.lists.get(dev) ?? [];
    list.push(resource);
    this.lists.set(dev, list);
  }

  /** Has `follow` run when the resource that the device took last goes, early or with the driver. */
  afterNewest(dev: Device, follow: () => void): void {
    const newest = this.lists?.get(dev)?.at(-1);
    if (newest === undefined) return;
    this.followers ??= new Map();
    this.followers.set(newest, follow);
  }

  /** Ends the management of a resource, which its caller is then to release. */
  remove(call: string, dev: Device, wanted: Wanted, description: string): void {
    const list = this.lists?.get(dev) ?? [];
    const index = list.findLastIndex((resource) => matches(resource, wanted));
    if (index === -1) {
      this.gate.reports.throw({
        kind: "invalid-free",
        summary: `${call}: ${description} is not a managed resource of ${dev.name}`,
        cure: "Pass the device that it was taken for, and only once. Free what is not managed with the plain call.",
      });
    }
    if (list[index].isDoomed) {
      this.gate.reports.throw({
        kind: "invalid-free",
        summary: `${call}: ${description} is about to be released, since ${dev.name}'s driver is being removed`,
        cure: "Leave the call out: the removal gives it back.",
      });
    }
    this.forget(list.splice(index, 1)[0]);
  }

  /** Gives the resource that the device took last the turn of an older one. */
  moveNewestBefore(dev: Device, older: Wanted): void {
    const list = this.lists?.get(dev) ?? [];
    const index = list.findIndex((resource) => matches(resource, older));
    if (index !== -1) list.splice(index, 0, ...list.splice(-1));
  }

  /** The newest resource of a device's that fits. */
  find(dev: Device, fits: (resource: Managed) => boolean): Managed | undefined {
    return this.lists?.get(dev)?.findLast(fits);
  }

  /** Oldest first. */
  resourcesOf(dev: Device): readonly Managed[] {
    return this.lists?.get(dev) ?? [];
  }

  /** Refuses to let a plain call free what the device's removal would free again. */
  requireUnmanaged(call: string, wanted: Wanted, managedCall: string | null): void {
    for (const [dev, list] of this.lists ?? []) {
      const resource = list.find((each) => matches(each, wanted));
      if (resource === undefined) continue;
      this.gate.reports.throw({
        kind: "invalid-free",
        summary: `${call} of what ${resource.call} took: it will be freed again when ${dev.name}'s driver is removed`,
        cure: `Leave it to device_release_driver${managedCall === null ? "" : `, or free it early with ${managedCall}`}.`,
      });
    }
  }

  /** Newest first. One release may add others. */
  *releaseAll(dev: Device): Wait {
    const list = this.lists?.get(dev) ?? [];
    for (const resource of list) resource.isDoomed = true;
    for (let resource = list.pop(); resource !== undefined; resource = list.pop()) yield* this.release(resource);
    this.lists?.delete(dev);
  }

  /** Gives back some of a device's resources, newest first. */
  *releaseSome(dev: Device, resources: readonly Managed[]): Wait {
    const list = this.lists?.get(dev) ?? [];
    for (const resource of resources) resource.isDoomed = true;
    for (const resource of [...resources].reverse()) {
      const index = list.indexOf(resource);
      // An earlier release may have slept, while the driver's removal took the rest.
      if (index === -1) continue;
      list.splice(index, 1);
      yield* this.release(resource);
    }
  }

  private *release(resource: Managed): Wait {
    const result = resource.release();
    if (isGenerator(result)) yield* result as Wait<unknown>;
    this.forget(resource);
  }

  private forget(resource: Managed): void {
    this.followers?.get(resource)?.();
    this.followers?.delete(resource);
  }
}

function matches(resource: Managed, { kind, key, devId }: Wanted): boolean {
  // A missing dev_id may be written as undefined, null or NULL.
  return resource.kind === kind && resource.key === key && (resource.devId || null) === (devId || null);
}
