export type PageEvent = never;
