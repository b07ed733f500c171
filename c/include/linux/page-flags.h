/* The flags of a page that drivers set. */
#pragma once
#include <asm/page.h>

void SetPageReserved(struct page *page);
void ClearPageReserved(struct page *page);
int PageReserved(const struct page *page);
#define mark_page_reserved(page) SetPageReserved(page)

bool set_page_dirty(struct page *page);
int set_page_dirty_lock(struct page *page);
#define SetPageDirty(page) ((void)set_page_dirty(page))
void ClearPageDirty(struct page *page);
int PageDirty(const struct page *page);
