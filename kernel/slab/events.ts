export type SlabEvent = never;
