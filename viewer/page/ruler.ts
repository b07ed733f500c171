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
}

/** The room at the left for each row's address. */
export const GUTTER = 78;
/** The room around the rows, for the outlines of blocks at the edge. */
export const MARGIN = 4;
/** A block is drawn at least this wide, so that one page of a gigabyte can be seen. */
const MIN_WIDTH = 3;

/** Converts between addresses and the pixels of a strip. */
export class Ruler {
  readonly rows: number;
  readonly height: number;
  readonly pixelsPerByte: number;

  constructor(
    readonly layout: Layout,
    readonly width: number,
  ) {
    this.rows = Math.ceil((layout.end - layout.start) / layout.rowBytes);
    this.height = this.rows * layout.rowHeight + 2 * MARGIN;
    this.pixelsPerByte = (width - GUTTER - MARGIN) / layout.rowBytes;
  }

  /** The rectangles of a range: the end of one row, any whole rows as one, and the start of another. */
  boxes(start: number, end: number): Box[] {
    const { layout, pixelsPerByte } = this;
    const { rowBytes, rowHeight } = layout;
    const boxes: Box[] = [];
    const last = Math.min(end, layout.end) - layout.start;
    for (let offset = Math.max(start - layout.start, 0); offset < last; ) {
      const column = offset % rowBytes;
      const rows = column === 0 ? Math.max(Math.floor((last - offset) / rowBytes), 1) : 1;
      const bytes = Math.min(rowBytes - column, last - offset);
      const x = Math.round(column * pixelsPerByte);
      const width = Math.max(Math.round((column + bytes) * pixelsPerByte) - x, MIN_WIDTH);
      boxes.push({
        x: GUTTER + x,
        y: MARGIN + Math.floor(offset / rowBytes) * rowHeight,
        width,
        height: rows * rowHeight,
      });
      offset += rows * bytes;
    }
    return boxes;
  }

  addressAt(x: number, y: number): number | undefined {
    const row = Math.floor((y - MARGIN) / this.layout.rowHeight);
    if (x < GUTTER || x >= this.width - MARGIN || row < 0 || row >= this.rows) return undefined;
    return this.layout.start + row * this.layout.rowBytes + Math.floor((x - GUTTER) / this.pixelsPerByte);
  }

  /** How many bytes the narrowest block covers on the screen. */
  get slackBytes(): number {
    return MIN_WIDTH / this.pixelsPerByte;
  }
}

/** Rows of a round length, at most `maxRows` of them. */
export function roundLayout({ start, end }: Range, maxRows: number, rowHeight: number): Layout {
  return { start, end, rowHeight, rowBytes: Math.min(2 ** Math.ceil(Math.log2((end - start) / maxRows)), end - start) };
}
