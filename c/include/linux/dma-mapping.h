/* Memory that a device reads or writes. */
#pragma once
#include <linux/device.h>
#include <linux/dma-direction.h>
#include <linux/scatterlist.h>

#define DMA_BIT_MASK(lines) (~0ULL >> (64 - (lines)))
#define DMA_MAPPING_ERROR (~(dma_addr_t)0)

int dma_set_mask(struct device *dev, u64 mask);
int dma_set_coherent_mask(struct device *dev, u64 mask);
int dma_set_mask_and_coherent(struct device *dev, u64 mask);
#define dma_coerce_mask_and_coherent dma_set_mask_and_coherent
#define dma_get_mask(dev) (*(dev)->dma_mask + 0)

void *dma_alloc_coherent(struct device *dev, size_t size, dma_addr_t *dma, gfp_t gfp);
#define dma_zalloc_coherent dma_alloc_coherent
void dma_free_coherent(struct device *dev, size_t size, void *cpu, dma_addr_t dma);
void *dmam_alloc_coherent(struct device *dev, size_t size, dma_addr_t *dma, gfp_t gfp);
void dmam_free_coherent(struct device *dev, size_t size, void *cpu, dma_addr_t dma);

dma_addr_t dma_map_single(struct device *dev, void *buffer, size_t size, enum dma_data_direction direction);
void dma_unmap_single(struct device *dev, dma_addr_t dma, size_t size, enum dma_data_direction direction);
dma_addr_t dma_map_page(struct device *dev, struct page *page, size_t offset, size_t size,
			enum dma_data_direction direction);
void dma_unmap_page(struct device *dev, dma_addr_t dma, size_t size, enum dma_data_direction direction);
int dma_mapping_error(struct device *dev, dma_addr_t dma);

void dma_sync_single_for_cpu(struct device *dev, dma_addr_t dma, size_t size, enum dma_data_direction direction);
void dma_sync_single_for_device(struct device *dev, dma_addr_t dma, size_t size, enum dma_data_direction direction);
void dma_sync_single_range_for_cpu(struct device *dev, dma_addr_t dma, unsigned long offset, size_t size,
				   enum dma_data_direction direction);
void dma_sync_single_range_for_device(struct device *dev, dma_addr_t dma, unsigned long offset, size_t size,
				      enum dma_data_direction direction);

unsigned int dma_map_sg(struct device *dev, struct scatterlist *list, int count, enum dma_data_direction direction);
void dma_unmap_sg(struct device *dev, struct scatterlist *list, int count, enum dma_data_direction direction);
void dma_sync_sg_for_cpu(struct device *dev, struct scatterlist *list, int count, enum dma_data_direction direction);
void dma_sync_sg_for_device(struct device *dev, struct scatterlist *list, int count,
			    enum dma_data_direction direction);

/* The same for a whole table. There are no attributes, so pass 0. */
#define dma_map_sgtable(dev, table, direction, attributes) ({ \
	struct sg_table *__table = (table); \
	unsigned int __mapped = dma_map_sg(dev, __table->sgl, __table->orig_nents, direction); \
	if (__mapped != 0) \
		__table->nents = __mapped; \
	__mapped != 0 ? 0 : -ENOMEM; \
})
#define __kmemu_on_table(call, dev, table, direction) ({ \
	struct sg_table *__table = (table); \
	call(dev, __table->sgl, __table->orig_nents, direction); \
})
#define dma_unmap_sgtable(dev, table, direction, attributes) __kmemu_on_table(dma_unmap_sg, dev, table, direction)
#define dma_sync_sgtable_for_cpu(dev, table, direction) __kmemu_on_table(dma_sync_sg_for_cpu, dev, table, direction)
#define dma_sync_sgtable_for_device(dev, table, direction) __kmemu_on_table(dma_sync_sg_for_device, dev, table, direction)

/* Fields in which a driver keeps what it will need to unmap. */
#define DEFINE_DMA_UNMAP_ADDR(field) dma_addr_t field
#define DEFINE_DMA_UNMAP_LEN(field) u32 field
#define dma_unmap_addr(holder, field) ((holder)->field)
#define dma_unmap_len dma_unmap_addr
#define dma_unmap_addr_set(holder, field, value) ((holder)->field = (value))
#define dma_unmap_len_set dma_unmap_addr_set

/* Fills an area from a coherent buffer, starting vm_pgoff pages in. Gives -ENXIO if the buffer is too short. */
struct vm_area_struct;
int dma_mmap_coherent(struct device *dev, struct vm_area_struct *vma, void *cpu, dma_addr_t dma, size_t size);
#define dma_mmap_attrs(dev, vma, cpu, dma, size, attributes) ((void)(attributes), dma_mmap_coherent(dev, vma, cpu, dma, size))
#define dma_mmap_wc(dev, vma, cpu, dma, size) dma_mmap_coherent(dev, vma, cpu, dma, size)
#define dma_can_mmap(dev) ((void)(dev), true)
