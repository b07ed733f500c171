/** One tick is a microsecond of virtual time. */
export const TICKS_PER_MS = 1000;

export interface ClockEvent {
  readonly dueTick: number;
  readonly fire: () => void;
  /** A device's own doing, or the kernel's: a timer, or the end of a sleep. */
  readonly source: "device" | "timer" | "sleep";
}

/** Virtual time: a tick count and the events that are due later. Equal deadlines fire in the order they were set. */
export class Clock {
  now = 0;
  private limitTick = Number.POSITIVE_INFINITY;
  private onLimit: (() => never) | null = null;
  /** Latest first, so that the next event is popped from the end. */
  private events: ClockEvent[] = [];
  /** While only devices' events happen: the ends of sleeps, which are kept for afterwards. */
  private setAside: Set<ClockEvent> | null = null;
  /** Time that `stallTo` has added, which counts against no limit. */
  private stalledTicks = 0;

  /** When the next event is due; infinity if there is none. */
  get nextDueTick(): number {
    return this.events.length === 0 ? Number.POSITIVE_INFINITY : this.events[this.events.length - 1].dueTick;
  }

  get hasDeviceEvent(): boolean {
    return this.events.some(({ source }) => source === "device");
  }

  after(ticks: number, fire: () => void, source: ClockEvent["source"] = "timer"): ClockEvent {
    const event = { dueTick: this.now + ticks, fire, source };
    if (this.setAside === null || source === "device") this.insert(event);
    else if (source === "sleep") this.setAside.add(event);
    return event;
  }

  cancel(event: ClockEvent): void {
    const index = this.events.indexOf(event);
    if (index !== -1) this.events.splice(index, 1);
    this.setAside?.delete(event);
  }

  /** Moves time on to `tick`, if it is not there yet. Fires nothing. */
  moveTo(tick: number): void {
    if (tick - this.stalledTicks > this.limitTick) this.onLimit?.();
    if (tick > this.now) this.now = tick;
  }

  /** As `moveTo`, but the time is not charged to the code that is running. */
  stallTo(tick: number): void {
    this.stalledTicks += Math.max(tick - this.now, 0);
    this.moveTo(tick);
  }

  /** From now on no timer fires, and no sleep ends. */
  keepOnlyDeviceEvents(): void {
    this.setAside = new Set(this.events.filter(({ source }) => source === "sleep").reverse());
    this.events = this.events.filter(({ source }) => source === "device");
  }

  /** Cuts short whatever devices have under way. Sleeps end again, and timers that are set from now on fire. */
  dropDeviceEvents(): void {
    this.events = this.events.filter(({ source }) => source !== "device");
    for (const event of this.setAside ?? []) this.insert(event);
    this.setAside = null;
  }

  /** Fires the next event if it is due by `tick`, and says whether it did. */
  fireNext(tick: number): boolean {
    const event = this.events.at(-1);
    if (event === undefined || event.dueTick > tick) return false;
    this.moveTo(event.dueTick);
    this.events.pop();
    // Not as a method, or a stack trace would call the user's function "fire".
    const { fire } = event;
    fire();
    return true;
  }

  /** Runs `work`, calling `onLimit` if it would take more than `ticks`. An outer limit still holds. */
  limited<T>(ticks: number, onLimit: () => never, work: () => T): T {
    const outerTick = this.limitTick;
    this.limitTick = Math.min(outerTick, this.now - this.stalledTicks + ticks);
    this.onLimit = onLimit;
    try {
      return work();
    } finally {
      this.limitTick = outerTick;
    }
  }

  private insert(event: ClockEvent): void {
    const index = this.events.findLastIndex((other) => other.dueTick > event.dueTick);
    this.events.splice(index + 1, 0, event);
  }
}
