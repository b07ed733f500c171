export type XinuEvent = never;
