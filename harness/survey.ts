// Watches one run, and lists the moments at which a further run could go differently.
//
// Most moments need no run of their own:
//
// - A call has several steps, and only its first is a point of the driver's code.
// - Stalling after a call that no device or timer can notice is the same as stalling before it and holding back the
//   interrupt. So of a stretch of such calls, only the first gets a stall.
// - A task that a stall woke need not take over long afterwards: a later stall wakes it there.
// - A loop that only reads and delays is a poll, and its later turns are like its first.
// - Before a failed call, the run is the plain run over again. Once it allocates again, it has left its error path.
import { USER_START } from "../hal/address-map.js";
import { type Address, contains, PAGE_SHIFT, type Pfn, WORD_BYTES } from "../hal/units.js";
import type { System } from "../kernel/boot/boot.js";
import type { KernelEvent } from "../kernel/boot/events.js";
import type { Kernel } from "../kernel/boot/kernel.js";
import { kernelTracing } from "../kernel/boot/tracing.js";
import type { Call, CallEvent, CallName } from "../kernel/core/call-events.js";
import { machineBacktrace } from "../kernel/debug/sites.js";
import { type Plan, type Takeover, takeoversAt } from "./plan.js";
import { RegisterPolls } from "./register-polls.js";

type Name = CallName<Kernel>;

/** Calls that neither affect a device's or a timer's event, nor are affected by it but through its interrupt. */
const UNNOTICED_CALLS: ReadonlySet<Name> = new Set<Name>([
  "kmalloc",
  "kzalloc",
  "kcalloc",
  "kmalloc_array",
  "kfree",
  "kmem_cache_alloc",
  "kmem_cache_zalloc",
  "kmem_cache_free",
  "spin_lock",
  "spin_unlock",
  "spin_lock_irq",
  "spin_unlock_irq",
  "spin_lock_irqsave",
  "spin_unlock_irqrestore",
  "disable",
  "restore",
  "local_irq_save",
  "local_irq_restore",
  "dma_mapping_error",
  "printk",
  "init_completion",
  "reinit_completion",
  "msecs_to_jiffies",
]);
/** These go unnoticed too, in memory that no device has been given. */
const WORD_ACCESSES: ReadonlySet<Name> = new Set<Name>(["read8", "read16", "read32", "write8", "write16", "write32"]);
const POLLING_CALLS: ReadonlySet<Name> = new Set<Name>([
  "read8",
  "read16",
  "read32",
  "readb",
  "readw",
  "readl",
  "ioread8",
  "ioread16",
  "ioread32",
  "barrier",
  "mb",
  "rmb",
  "dma_rmb",
  "smp_mb",
  "smp_rmb",
  "ndelay",
  "jiffies",
  "udelay",
  "mdelay",
]);
/** How many turns of a poll are tried. */
const POLL_TURNS = 3;
/** The same where nothing delays. A few reads of one word in a row are no poll, and may be a double fetch. */
const BUSY_POLL_TURNS = 32;
const DELAYS: ReadonlySet<Name> = new Set<Name>(["jiffies", "ndelay", "udelay", "mdelay"]);
/** At how many points a task that a stall woke may still take over, once a later stall could have woken it. */
const LATE_TAKEOVERS = 2;

export class Survey {
  readonly stallPoints: number[] = [];
  readonly preemptions: Takeover[] = [];
  /** For how many points the held interrupt is worth holding. */
  readonly holds: number[] = [];
  /** The holds that would end in a later turn of a poll of C's. */
  readonly holdsInPolls = new Set<number>();
  readonly reclaimingCalls: number[] = [];
  /** Whether some turns of a poll were passed over, while an event was pending or another task was ready. */
  hasSkippedPolls = false;
  /** The calls that were made whose failure no sweep tries. */
  readonly sparedCalls = new Set<string>();

  /** Whether the run is in the part that the plan has made new. */
  private isOpen: boolean;
  private hasStalled = false;
  private isFirstStep = false;
  /** A removal is one call, but each thing that it releases is a step of the driver's own. */
  private isRemovingDevice = false;
  private isFirstChance = false;
  private isRepeatedPoll = false;
  private isMachineAccess = false;
  private wasMachineAccessNoticed = false;
  private pollHasDelay = false;
  private readonly registerPolls = new RegisterPolls();
  /** How often each call has been made since the last that was no part of a poll. */
  private readonly pollTurns = new Map<string, number>();
  /** What the last stall point would have waited for, and who was running. Null once a device could tell the difference. */
  private stallStretch: string | null = null;
  private rivalsBeforeStall: readonly object[] = [];
  /** After the stall: whether the run has got to where another stall is tried, and how many takeovers it has had since. */
  private isPastStretch = false;
  private lateTakeovers = 0;
  /** The public calls that are under way, innermost last. */
  private readonly openCalls: Name[] = [];
  private readonly lentPages = new Set<Pfn>();

  constructor(
    private readonly plan: Plan,
    private readonly system: () => System,
  ) {
    this.isOpen = plan.failedCall === 0 && plan.stallPoint === 0;
  }

  /** Call it once the kernel has booted. */
  begin(): void {
    const tracing = kernelTracing(this.system().kernel);
    tracing.listen((event) => this.onEvent(event));
    tracing.listenToCalls((event) => this.onCall(event));
  }

  fallibleCall(fails: boolean): void {
    if (this.plan.failedCall > 0 && this.plan.stallPoint === 0) this.isOpen = fails;
  }

  /** A call that the kernel makes as a part of another is not the scenario's. */
  noteSparedCall(call: string): void {
    if (call === this.openCalls.at(-1)) this.sparedCalls.add(call);
  }

  /** A stall makes the run new until the stalled task next sleeps. */
  beforeStall(): void {
    this.isOpen = true;
    this.hasStalled = true;
    this.rivalsBeforeStall = this.system().scheduler.rivals;
  }

  /** The CPU is about to make a step. Says whether that is a point of the driver's code, and no repeat. */
  reachPoint(): boolean {
    if (this.isRemovingDevice) this.endStretch();
    const isFirstStep = this.isFirstStep || this.isRemovingDevice;
    this.isFirstStep = false;
    if (isFirstStep && this.isRepeatedPoll && this.isOpen) {
      const { scheduler, core } = this.system();
      this.hasSkippedPolls ||= scheduler.rivals.length > 0 || core.machine.clock.nextDueTick < Number.POSITIVE_INFINITY;
    }
    return isFirstStep && !this.isRepeatedPoll;
  }

  notePoint(point: number): void {
    if (!this.isOpen) return;
    if (this.plan.stallPoint === 0) this.noteStall(point);
    const takeovers = takeoversAt(point, this.system().scheduler.rivals, this.rivalsBeforeStall);
    this.preemptions.push(...takeovers);
    if (this.isPastStretch && takeovers.length > 0 && ++this.lateTakeovers === LATE_TAKEOVERS) this.isOpen = false;
  }

  /** The held interrupt could be taken now, having passed `points`. */
  chanceToDeliver(points: number): void {
    // After a long stall, the holds only stand in for the stalls that its stretch goes without.
    // The same goes for C's loads and stores after any stall: there are many, and a later stall is held up to each.
    const isWanted = !this.isPastStretch || (this.plan.stallInterrupts === 0 && !this.isMachineAccess);
    if (points > 0 && this.isFirstChance && !this.isRepeatedPoll && isWanted) this.holds.push(points);
    if (this.isRepeatedPoll && machineBacktrace() !== null) this.holdsInPolls.add(points);
    this.isFirstChance = false;
  }

  noteReclaim(call: number): void {
    if (this.isOpen) this.reclaimingCalls.push(call);
  }

  private noteStall(point: number): void {
    const { machine, context } = this.system().core;
    const { nextDueTick } = machine.clock;
    const stretch = `${nextDueTick} ${machine.cpu.currentIrq} ${context.process}`;
    if (nextDueTick < Number.POSITIVE_INFINITY && stretch !== this.stallStretch) this.stallPoints.push(point);
    this.stallStretch = stretch;
  }

  private onEvent(event: KernelEvent): void {
    if (event.type === "machine-access") this.onMachineAccess(event.address, event.isWrite);
    if (event.type === "wide-read") this.registerPolls.noteAnswer(event.address, event.value);
    if (event.type === "wide-write") this.registerPolls.forget();
    if (event.type === "poll-skipped") this.hasSkippedPolls ||= this.isOpen;
    if (event.type !== "dma-map" && event.type !== "dma-coherent-alloc" && event.type !== "dma-pool-alloc") return;
    const lastPage = (event.physical + event.sizeBytes - 1) >> PAGE_SHIFT;
    for (let page = event.physical >> PAGE_SHIFT; page <= lastPage; page++) this.lentPages.add(page);
  }

  /** A load or a store of C's is a point, as a call to `read32` or `write32` is. No event says that it is over. */
  private onMachineAccess(address: Address, isWrite: boolean): void {
    const call: Call<Name> = { name: isWrite ? "write32" : "read32", args: [address], phase: "call" };
    this.enter(call);
    this.isMachineAccess = true;
    this.wasMachineAccessNoticed = !this.goesUnnoticed(call);
  }

  private onCall(event: CallEvent<Name>): void {
    const { type, call } = event;
    if (type === "call-return") this.registerPolls.noteResult(call, event.result);
    if (type === "call-enter") this.openCalls.push(call.name);
    else this.openCalls.pop();
    if (call.name === "device_release_driver") this.isRemovingDevice = type === "call-enter";
    if (type === "call-sleep" && this.plan.stallPoint > 0) this.isOpen = false;
    if (type === "call-enter" && call.phase !== "resumption") this.enter(call);
    else if (type !== "call-enter" && !this.goesUnnoticed(call)) this.endStretch();
  }

  private endStretch(): void {
    this.stallStretch = null;
    this.isPastStretch ||= this.hasStalled && !this.system().core.context.inInterrupt;
  }

  private enter(call: Call<Name>): void {
    if (this.wasMachineAccessNoticed) this.endStretch();
    this.wasMachineAccessNoticed = false;
    this.isMachineAccess = false;
    this.isFirstStep = true;
    this.isFirstChance = true;
    this.isRepeatedPoll = this.registerPolls.isRepeat(call);
    if (!POLLING_CALLS.has(call.name)) {
      if (this.pollTurns.size > 0) this.pollTurns.clear();
      this.pollHasDelay = false;
      return;
    }
    const [argument] = call.args;
    const key = `${call.name} ${typeof argument === "number" ? argument : ""}`;
    const turn = (this.pollTurns.get(key) ?? 0) + 1;
    this.pollTurns.set(key, turn);
    this.pollHasDelay ||= DELAYS.has(call.name);
    this.isRepeatedPoll ||= turn > (this.pollHasDelay ? POLL_TURNS : BUSY_POLL_TURNS);
  }

  private goesUnnoticed({ name, args: [address] }: Call<Name>): boolean {
    if (UNNOTICED_CALLS.has(name)) return true;
    if (!WORD_ACCESSES.has(name) || typeof address !== "number") return false;
    const { settings, machine } = this.system().core;
    const { xinuHeap } = settings.board;
    // A device may be given Xinu's memory with no mapping, and without the checker any memory at all.
    if (!settings.debug || (xinuHeap !== undefined && contains(xinuHeap, address))) return false;
    if (machine.mmu.userMode || address >= USER_START) return false;
    return ![address, address + WORD_BYTES - 1].some((byte) => this.lentPages.has(byte >> PAGE_SHIFT));
  }
}
