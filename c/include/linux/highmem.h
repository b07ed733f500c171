/* Reaching one page, wherever it is. */
#pragma once
#include <linux/mm.h>
#include <linux/uaccess.h>

void *kmap(struct page *page);
void kunmap(struct page *page);
void *kmap_local_page(struct page *page);
void kunmap_local(const void *address);
void *kmap_atomic(struct page *page);
void kunmap_atomic(const void *address);

void memcpy_to_page(struct page *page, size_t offset, const char *from, size_t size);
void memcpy_from_page(char *to, struct page *page, size_t offset, size_t size);
void memset_page(struct page *page, size_t offset, int value, size_t size);
#define memzero_page(page, offset, size) memset_page(page, offset, 0, size)
#define clear_highpage(page) memset_page(page, 0, 0, PAGE_SIZE)
