import type { Range } from "../../hal/units.js";

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** A range of memory, laid out in rows like lines of text. */
export interface Layout extends Range {
  readonly rowBytes: number;
  readonly rowHeight: number;
  /** Runs of whole rows that are each drawn as one row, in address order. */
  readonly folds?: readonly Range[];
}

/** One line of a picture. A folded one stands for several rows' worth of memory. */
export interface Row extends Range {
  readonly y: number;
  readonly isFolded: boolean;
}

/** The room at the left for each row's address. */
export const GUTTER = 88;
/** The room around the rows, for the outlines of blocks at the edge. */
export const MARGIN = 4;
/** From this height a block has two lines of text, of which the second is its address. */
export const TALL_ROW = 44;
/** A block is drawn at least this wide, so that one page of a gigabyte can be seen. */
const MIN_WIDTH = 3;

/** Converts between addresses and the pixels of a strip. */
export class Ruler {
  readonly rows: Row[] = [];
  readonly height: number;
  /** Where the rows begin. One tall row needs no address beside it. */
  readonly left: number;
  readonly pixelsPerByte: number;

  constructor(
    readonly layout: Layout,
    readonly width: number,
  ) {
    const { rows } = this;
    const { rowBytes, rowHeight, folds = [] } = layout;
    for (let start = layout.start; start < layout.end; start = rows[rows.length - 1].end) {
      const fold = folds.find((each) => each.start === start);
      const end = Math.min(fold?.end ?? start + rowBytes, layout.end);
      rows.push({ start, end, y: MARGIN + rows.length * rowHeight, isFolded: fold !== undefined });
    }
    this.height = rows.length * rowHeight + 2 * MARGIN;
    this.left = rows.length === 1 && rowHeight >= TALL_ROW ? MARGIN : GUTTER;
    this.pixelsPerByte = (width - this.left - MARGIN) / rowBytes;
  }

  /** The rectangles of a range, one for each row that it is in. */
  boxes(start: number, end: number): Box[] {
    const boxes: Box[] = [];
    for (const row of this.rows) {
      if (row.start >= end) break;
      if (row.end <= start) continue;
      const scale = this.scaleOf(row);
      const exactX = Math.round(Math.max(start - row.start, 0) * scale);
      const x = Math.min(exactX, this.width - this.left - MARGIN - MIN_WIDTH);
      const width = Math.max(Math.round((Math.min(end, row.end) - row.start) * scale) - x, MIN_WIDTH);
      boxes.push({ x: this.left + x, y: row.y, width, height: this.layout.rowHeight });
    }
    return boxes;
  }

  isFolded({ y }: Box): boolean {
    return this.rows[(y - MARGIN) / this.layout.rowHeight].isFolded;
  }

  addressAt(x: number, y: number): number | undefined {
    const row: Row | undefined = this.rows[Math.floor((y - MARGIN) / this.layout.rowHeight)];
    if (row === undefined || x < this.left || x >= this.width - MARGIN) return undefined;
    return row.start + Math.floor((x - this.left) / this.scaleOf(row));
  }

  /** How many bytes the narrowest block covers on the screen. */
  get slackBytes(): number {
    return MIN_WIDTH / this.pixelsPerByte;
  }

  private scaleOf({ start, end, isFolded }: Row): number {
    return isFolded ? (this.pixelsPerByte * this.layout.rowBytes) / (end - start) : this.pixelsPerByte;
  }
}

/** Rows of a round length, at most `maxRows` of them. */
export function roundLayout({ start, end }: Range, maxRows: number, rowHeight: number): Layout {
  return { start, end, rowHeight, rowBytes: Math.min(2 ** Math.ceil(Math.log2((end - start) / maxRows)), end - start) };
}
