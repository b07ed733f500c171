export type DmaEvent = never;
