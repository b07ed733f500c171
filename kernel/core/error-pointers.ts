// A call that returns a pointer can fail with a reason: the last page of the address space is never mapped, and
// each address in it stands for an error number.

import type { Cpu } from "../../hal/cpu.js";
import { formatValue } from "../../hal/format.js";
import * as errno from "./errno.js";
import { SYSERR } from "./errno.js";
import { type Finding, throwBug } from "./reports.js";

/** A negative error number in the place of a pointer. Test for one with `IS_ERR`, and read it with `PTR_ERR`. */
export type ErrorPointer = number & { readonly isErrorPointer: true };

export const MAX_ERRNO = 4095;
const ADDRESS_SPACE_BYTES = 2 ** 32;

/** Makes a pointer of a negative error number, such as `-ENOMEM`. As in C, 0 gives `NULL`. */
export function ERR_PTR(error: number): ErrorPointer {
  if (error !== 0 && !isNegativeError(error)) {
    throwBug(
      "bad-argument",
      `ERR_PTR: error must be from -${MAX_ERRNO} to 0, as -ENOMEM is; got ${formatValue(error)}`,
    );
  }
  return (error >>> 0) as ErrorPointer;
}

/** The negative error number in an error pointer. As in C, `NULL` gives 0, and any other pointer gives no error number. */
export function PTR_ERR(pointer: number | null): number {
  if (pointer === null) return 0;
  if (Number.isInteger(pointer)) return pointer | 0;
  return throwBug("bad-argument", `PTR_ERR: ${formatValue(pointer)} is no error pointer; test it with IS_ERR first`);
}

/** Whether what a call returned is an error pointer. `NULL` is none. */
export function IS_ERR(pointer: unknown): pointer is ErrorPointer {
  return typeof pointer === "number" && (isNegativeError(pointer) || isNegativeError(pointer - ADDRESS_SPACE_BYTES));
}

/** Whether what a call returned is an error pointer, `NULL` or `null`. */
export function IS_ERR_OR_NULL(pointer: unknown): boolean {
  return pointer === null || pointer === 0 || IS_ERR(pointer);
}

/** The same functions as the package exports, for those who look for them on a kernel. */
export interface ErrorPointerCalls {
  /** Makes a pointer of a negative error number, such as `-ENOMEM`. */
  ERR_PTR(error: number): ErrorPointer;
  /** The negative error number in an error pointer. */
  PTR_ERR(pointer: number | null): number;
  /** Whether what a call returned is an error pointer. */
  IS_ERR(pointer: unknown): pointer is ErrorPointer;
  /** Whether what a call returned is an error pointer, `NULL` or `null`. */
  IS_ERR_OR_NULL(pointer: unknown): boolean;
}

export function errorPointerCalls(cpu: Cpu): ErrorPointerCalls {
  /** They take no time, but like every call they refuse a kernel that has shut down. */
  function checked<T>(value: T): T {
    cpu.checkRunning();
    return value;
  }

  return {
    ERR_PTR: (error) => ERR_PTR(checked(error)),
    PTR_ERR: (pointer) => PTR_ERR(checked(pointer)),
    IS_ERR: (pointer): pointer is ErrorPointer => IS_ERR(checked(pointer)),
    IS_ERR_OR_NULL: (pointer) => IS_ERR_OR_NULL(checked(pointer)),
  };
}

/** As in `ERR_PTR(-ENOMEM)`. */
export function formatErrorPointer(pointer: ErrorPointer): string {
  const number = -PTR_ERR(pointer);
  const name = Object.entries(errno).find(([key, value]) => key.startsWith("E") && value === number)?.[0];
  return `ERR_PTR(-${name ?? number})`;
}

/** If a finding's address is an error pointer, says so. A field's offset may have been added to the pointer. */
export function explainErrorPointer(finding: Finding): Finding {
  const { address, summary, access } = finding;
  // A failed mapping's bus address has the same bits as ERR_PTR(-EPERM).
  if (!IS_ERR(address) || address < 0 || finding.kind === "dma-unchecked" || finding.transfer !== undefined)
    return finding;
  const orAField = access === undefined ? "" : ", or a field of another";
  const orXinus =
    address === SYSERR >>> 0 ? " Xinu's SYSERR has the same bits: compare with that after a call of Xinu's." : "";
  return {
    ...finding,
    summary: `${summary}: that is the error pointer ${formatErrorPointer(address)}${orAField}`,
    cure: `Test the result with IS_ERR before using or freeing it: an error pointer is not NULL.${orXinus}`,
  };
}

function isNegativeError(value: number): boolean {
  return Number.isInteger(value) && value < 0 && value >= -MAX_ERRNO;
}
