/** The device both reads and writes the buffer. */
export const DMA_BIDIRECTIONAL = 0;
/** The device reads the buffer. */
export const DMA_TO_DEVICE = 1;
/** The device writes the buffer. */
export const DMA_FROM_DEVICE = 2;

export type DmaDirection = typeof DMA_BIDIRECTIONAL | typeof DMA_TO_DEVICE | typeof DMA_FROM_DEVICE;

export const DIRECTION_NAMES = ["DMA_BIDIRECTIONAL", "DMA_TO_DEVICE", "DMA_FROM_DEVICE"];

/** What a mapping call returns when it fails. Test for it with `dma_mapping_error`. */
export const DMA_MAPPING_ERROR = 0xffffffff;
