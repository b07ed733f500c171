/* Lists of pieces of pages. A list is an array, whose last entry may instead lead on to another array. */
#pragma once
#include <linux/io.h>
#include <linux/mm.h>

struct scatterlist {
	struct page *__page;
	unsigned int offset;
	unsigned int length;
	unsigned int dma_length;
	dma_addr_t dma_address;
	struct scatterlist *__continued; /* if set, this entry is only a link */
	unsigned int __is_last;
};

struct sg_table {
	struct scatterlist *sgl;
	unsigned int nents;      /* how many entries the device is to use */
	unsigned int orig_nents; /* how many the list has */
};

void sg_init_table(struct scatterlist *list, unsigned int count);
void sg_set_buf(struct scatterlist *entry, const void *buffer, unsigned int length);
void sg_init_one(struct scatterlist *entry, const void *buffer, unsigned int length);
int sg_alloc_table(struct sg_table *table, unsigned int count, gfp_t gfp);
void sg_free_table(struct sg_table *table);

#define sg_dma_address(entry) ((entry)->dma_address)
#define sg_dma_len(entry) ((entry)->dma_length)
#define sg_page(entry) ((struct page *)(entry)->__page)
#define sg_assign_page(entry, page) ((void)((entry)->__page = (page)))
#define sg_is_last(entry) ((entry)->__is_last != 0)
#define sg_is_chain(entry) ((entry)->__continued != NULL)
#define sg_mark_end(entry) ((void)((entry)->__is_last = 1))
#define sg_unmark_end(entry) ((void)((entry)->__is_last = 0))

static inline void sg_set_page(struct scatterlist *entry, struct page *page, unsigned int length, unsigned int offset)
{
	entry->length = length;
	entry->offset = offset;
	entry->__page = page;
}

static inline void *sg_virt(struct scatterlist *entry)
{
	return (char *)page_address(entry->__page) + entry->offset;
}

static inline dma_addr_t sg_phys(struct scatterlist *entry)
{
	return page_to_phys(entry->__page) + entry->offset;
}

/* Gives up the last of the first array's entries, to lead on to the second. */
static inline void sg_chain(struct scatterlist *first, unsigned int count, struct scatterlist *second)
{
	first[count - 1] = (struct scatterlist){ .__continued = second };
}

static inline struct scatterlist *sg_next(struct scatterlist *entry)
{
	if (entry->__is_last)
		return NULL;
	return entry[1].__continued ? entry[1].__continued : &entry[1];
}

static inline int sg_nents(struct scatterlist *list)
{
	int count = 0;

	while (list) {
		list = sg_next(list);
		count++;
	}
	return count;
}

#define for_each_sg(list, entry, count, index) \
	for ((entry) = (list), (index) = 0; (index) < (count); (entry) = sg_next(entry), (index)++)
#define for_each_sgtable_sg(table, entry, index) for_each_sg((table)->sgl, entry, (table)->orig_nents, index)
#define for_each_sgtable_dma_sg(table, entry, index) for_each_sg((table)->sgl, entry, (table)->nents, index)
