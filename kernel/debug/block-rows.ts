// The layout of the table in block-records.ts. It has a file of its own because the bundler inlines constants only
// from files that import nothing.
//
//   buckets, by address            rows, in the order in which their addresses were first used
//   | 0 | 2 | 0 | 3 | ...          | address | next in bucket | form | size | serial | freed before |

/** Counts from 1. */
export type Row = number;
export const NO_ROW = 0;

/** The words of a row. Only a plain block uses those after `Form`. */
export enum Field {
  Address,
  Next,
  Form,
  SizeBytes,
  Serial,
  FreedBefore,
}

export const ROW_WORDS = 6;

export enum Form {
  /** The row is unused, and goes when the table is next rebuilt. */
  Forgotten,
  PlainLive,
  PlainFreed,
  /** A `Block` holds all that is known. */
  Object,
}
