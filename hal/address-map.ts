// The CPU's address space. All of it lies below 2^31, so V8 keeps every address a small integer.
//
//   0x00000000  page 0: always faults
//   0x00001000  low memory, identity-mapped: RAM up to the start of HIGHMEM, at most 1 GiB
//   0x40000000  user space of the current paged process, through its own page tables
//   0x60000000  vmalloc area  \  through the kernel's
//   0x68000000  kmap window   /  page tables
//   0x70000000  device registers, one page for each device
//   0x71000000  device registers, for PCI BARs of more than a page
//   0x78000000  windows onto those registers, from ioremap

export const MAX_RAM_BYTES = 0x40000000;
export const USER_START = 0x40000000;
export const USER_END = 0x60000000;
export const VMALLOC_START = 0x60000000;
export const VMALLOC_END = 0x68000000;
export const KMAP_START = 0x68000000;
export const KMAP_END = 0x68400000;
export const MMIO_START = 0x70000000;
export const LARGE_BARS_START = 0x71000000;
export const IOREMAP_START = 0x78000000;
export const IOREMAP_END = 0x7fff0000;
