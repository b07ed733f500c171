// The numbers of character devices: who has claimed which, and whose driver answers for each.
import { contains, overlaps, type Range } from "../../hal/units.js";
import { EBUSY, EINVAL } from "../core/errno.js";
import { MINORBITS } from "./constants.js";
import type { FileNode } from "./node.js";

const MINORS = 2 ** MINORBITS;
const MAJORS = 512;
/** The majors that are given out on request, each stretch from its top down. */
const DYNAMIC_MAJORS = [
  { top: 254, bottom: 234 },
  { top: 511, bottom: 384 },
];
/** Those that every Linux has taken: mem, the terminals, and misc. */
const TAKEN_MAJORS = [1, 4, 5, 10];
/** How many of one driver's minors are listed. The rest can be opened all the same. */
const MINORS_LISTED = 8;

export function deviceNumber(major: number, minor: number): number {
  return major * MINORS + minor;
}

export function majorOf(device: number): number {
  return Math.floor(device / MINORS);
}

export function minorOf(device: number): number {
  return device % MINORS;
}

/** Numbers that have been claimed under a name. */
export interface NumberRegion extends Range {
  readonly name: string;
  /** True for `register_chrdev`, which takes 256 minors for what is usually one device. */
  readonly isWholeMajor?: boolean;
}

/** Numbers that a driver answers for. */
export interface CharDriver extends Range {
  readonly node: FileNode;
  /** What its files are called if no region holds its numbers. */
  readonly name: string;
}

export class CharDevices {
  readonly regions = new Set<NumberRegion>();
  /** The oldest first. */
  private readonly drivers = new Set<CharDriver>();
  /** Those with a number that has had a path of its own. */
  private readonly named = new WeakSet<CharDriver>();

  constructor(private readonly namedNumbers: () => Iterable<number>) {}

  /** A major that nobody has, or `-EBUSY`. */
  freeMajor(): number {
    const taken = [...this.regions].map(({ start }) => majorOf(start));
    for (const { top, bottom } of DYNAMIC_MAJORS) {
      for (let major = top; major >= bottom; major--) if (!taken.includes(major)) return major;
    }
    return -EBUSY;
  }

  /** Gives 0, `-EINVAL` or `-EBUSY`. */
  claim(region: NumberRegion): number {
    if (region.end > deviceNumber(MAJORS, 0)) return -EINVAL;
    const isSystems = TAKEN_MAJORS.includes(majorOf(region.start)) && minorOf(region.start) < 256;
    if (isSystems || [...this.regions].some((other) => overlaps(other, region))) return -EBUSY;
    this.regions.add(region);
    return 0;
  }

  /** Returns what removes it. */
  add(driver: CharDriver): () => void {
    this.drivers.add(driver);
    for (const device of this.namedNumbers()) this.noteNamed(device);
    return () => this.drivers.delete(driver);
  }

  /** The driver of this number has made a path, and so needs none from `impliedPaths`. */
  noteNamed(device: number): void {
    const driver = this.driverOf(device);
    if (driver !== undefined) this.named.add(driver);
  }

  /** Of several, the one with the fewest numbers, and then the newest. */
  driverOf(device: number): CharDriver | undefined {
    const candidates = [...this.drivers].filter((driver) => contains(driver, device)).reverse();
    return candidates.sort((a, b) => a.end - a.start - (b.end - b.start))[0];
  }

  /** The paths that a user would give with `mknod` to the drivers that make none: /dev/NAME, or /dev/NAME0 and on. */
  impliedPaths(): string[] {
    return this.unnamed().flatMap(({ driver, region }) => {
      if (region.isWholeMajor || region.end - region.start === 1) return [`/dev/${region.name}`];
      const length = Math.min(driver.end - driver.start, MINORS_LISTED);
      return Array.from({ length }, (_, index) => `/dev/${region.name}${driver.start - region.start + index}`);
    });
  }

  /** The number behind such a path. /dev/NAME and /dev/NAME0 are one, and one word of NAME will do: edu for edu_driver. */
  impliedBy(path: string): number | undefined {
    const whole = this.unnamed().map((each) => ({ ...each, name: each.region.name }));
    const shortened = whole.flatMap((each) => each.name.split(/[_-]/).map((name) => ({ ...each, name })));
    for (const { driver, region, name } of [...whole, ...shortened]) {
      const stem = `/dev/${name}`;
      const index = path.slice(stem.length);
      if (!path.startsWith(stem) || !/^(0|[1-9]\d*)?$/.test(index)) continue;
      if (contains(driver, region.start + Number(index))) return region.start + Number(index);
    }
    return undefined;
  }

  private unnamed(): { driver: CharDriver; region: NumberRegion }[] {
    const regions = [...this.regions];
    return [...this.drivers]
      .filter((driver) => !this.named.has(driver))
      .map((driver) => ({ driver, region: regions.find((region) => contains(region, driver.start)) ?? driver }));
  }
}
