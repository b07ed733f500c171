/** Lays out rows in columns: the first flush left, for names, and the rest flush right, for figures. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ")).join("\n");
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}
