// The system calls mmap and munmap, as far as they are the same for every file. Each acts on the current process.
import { USER_END, USER_START } from "../../hal/address-map.js";
import { type Address, NULL, overlaps, PAGE_SIZE, roundUp } from "../../hal/units.js";
import { EACCES, EEXIST, EINVAL, ENOMEM } from "../core/errno.js";
import type { Wait } from "../task/process.js";
import { type AreaPlace, FileArea, type MappingHost } from "./file-area.js";
import { PagedSpace } from "./paged-space.js";
import { PROT_WRITE } from "./paging-calls.js";

/** Writes to a mapping reach the driver's memory. */
export const MAP_SHARED = 0x01;
/** Writes to a mapping go to copies of its pages. */
export const MAP_PRIVATE = 0x02;
export const MAP_FIXED = 0x10;
export const MAP_ANONYMOUS = 0x20;
export const MAP_FIXED_NOREPLACE = 0x100000;
const PROT_NONE = 0;
const MAP_TYPE = 0x0f;
const MAP_SHARED_VALIDATE = 0x03;

/** What leads to the current process. */
type Caller = Pick<MappingHost, "scheduler">;

/** The arguments of mmap, but for the file. */
export interface MapRequest {
  readonly address: Address;
  readonly sizeBytes: number;
  readonly prot: number;
  readonly flags: number;
  readonly offsetBytes: number;
}

/** What a mapping needs of its open file. */
export interface MappableFile {
  readonly path: string;
  readonly isReadable: boolean;
  readonly isWritable: boolean;
  /** Keeps it open until `put`. */
  get(): void;
  put(): Wait;
}

export function isSharedRequest({ flags }: MapRequest): boolean {
  return (flags & MAP_SHARED) !== 0;
}

/** Gives 0, or `-EACCES` if the mapping needs a right that the file was not opened with. */
export function checkOpenMode(request: MapRequest, { isReadable, isWritable }: MappableFile): number {
  const writesFile = isSharedRequest(request) && (request.prot & PROT_WRITE) !== 0;
  return !isReadable || (writesFile && !isWritable) ? -EACCES : 0;
}

/** Checks a request and finds it room, or gives a negative error number. */
export function* placeMapping(host: Caller, request: MapRequest): Wait<AreaPlace | number> {
  const { address, flags, offsetBytes } = request;
  const { space } = host.scheduler.current;
  const isOfKnownType = [MAP_SHARED, MAP_PRIVATE, MAP_SHARED_VALIDATE].includes(flags & MAP_TYPE);
  if (request.sizeBytes === 0 || offsetBytes < 0 || offsetBytes % PAGE_SIZE !== 0 || !isOfKnownType) return -EINVAL;
  if (!(space instanceof PagedSpace)) return -ENOMEM;
  const sizeBytes = roundUp(request.sizeBytes, PAGE_SIZE);
  if ((flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) === 0) {
    // The address is only a hint: if it is taken, any room will do.
    let start = space.findRoom(address - (address % PAGE_SIZE), sizeBytes);
    if (start === NULL) start = space.findRoom(NULL, sizeBytes);
    return start === NULL ? -ENOMEM : { space, start, end: start + sizeBytes };
  }
  if (address % PAGE_SIZE !== 0) return -EINVAL;
  if (address < USER_START || address + sizeBytes > USER_END) return -ENOMEM;
  const result = (flags & MAP_FIXED_NOREPLACE) === 0 ? yield* unmapRange(host, address, sizeBytes) : 0;
  if (result < 0) return result;
  return space.findRoom(address, sizeBytes) === NULL ? -EEXIST : { space, start: address, end: address + sizeBytes };
}

/** Maps zeroes. Gives their address, or a negative error number. */
export function* mapAnonymous(host: Caller, request: MapRequest): Wait<number> {
  const place = yield* placeMapping(host, request);
  if (typeof place === "number") return place;
  const { space, start, end } = place;
  const { prot } = request;
  space.add({ start, end, writable: (prot & PROT_WRITE) !== 0, shared: false, isInaccessible: prot === PROT_NONE });
  return start;
}

/** Gives 0, or a negative error number. A region that lies partly in the range is split first. */
export function* unmapRange(host: Caller, start: Address, sizeBytes: number): Wait<number> {
  const { space } = host.scheduler.current;
  return space instanceof PagedSpace ? yield* unmapFrom(space, start, sizeBytes) : -EINVAL;
}

export function* unmapFrom(space: PagedSpace, start: Address, sizeBytes: number): Wait<number> {
  const end = start + roundUp(sizeBytes, PAGE_SIZE);
  if (start % PAGE_SIZE !== 0 || sizeBytes === 0 || end > USER_END) return -EINVAL;
  for (const edge of [start, end]) {
    const result = yield* splitAt(space, edge);
    if (result < 0) return result;
  }
  for (;;) {
    const region = space.regions.find((each) => overlaps(each, { start, end }));
    if (region === undefined) return 0;
    if (region instanceof FileArea) yield* region.remove();
    else space.unmap(region);
  }
}

/** For a process that is about to exit, so that its drivers hear of that in the process itself. */
export function* unmapFiles(host: Caller): Wait {
  const { space } = host.scheduler.current;
  if (!(space instanceof PagedSpace)) return;
  for (const region of [...space.regions]) {
    if (region instanceof FileArea) yield* region.remove();
  }
}

function* splitAt(space: PagedSpace, address: Address): Wait<number> {
  const region = space.regionAt(address);
  if (region === undefined || region.start === address) return 0;
  if (region instanceof FileArea) return yield* region.split(address);
  if (region.shared) return -EINVAL;
  space.split(region, address);
  return 0;
}
