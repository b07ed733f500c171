import type { HeapKind } from "../options.js";
import type { Design } from "../parts/manager.js";
import { bitmap } from "./bitmap.js";
import { buddy } from "./buddy.js";
import { explicit } from "./explicit.js";
import { implicit } from "./implicit.js";
import { list } from "./list.js";
import { pool } from "./pool.js";
import { ring } from "./ring.js";
import { segregated } from "./segregated.js";
import { stack } from "./stack.js";
import { table } from "./table.js";

export const DESIGNS: Readonly<Record<HeapKind, Design>> = {
  ring,
  stack,
  pool,
  bitmap,
  table,
  list,
  implicit,
  explicit,
  segregated,
  buddy,
};
