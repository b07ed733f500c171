/* Making the MMU forget translations. */
#pragma once

struct vm_area_struct;

void flush_tlb_all(void);
void flush_tlb_page(struct vm_area_struct *vma, unsigned long address);
