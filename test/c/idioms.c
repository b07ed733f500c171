/* Ordinary kernel C, none of which may be reported. Each idiom gives 0 if it has also computed what it should. */
#include <linux/io.h>
#include <linux/list.h>
#include <linux/mempool.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

static char *idiom;
module_param(idiom, charp, 0);
/* Keeps an optimiser from knowing the answers. */
static volatile int four = 4;

struct item {
	int value;
	char filler[40];
	struct list_head node;
};

static noinline int fill_and_sum(struct list_head *head)
{
	struct item *item, *next;
	int sum = 0;

	for (int i = 1; i <= four; i++) {
		item = kmalloc(sizeof(*item), GFP_KERNEL);
		item->value = i;
		list_add_tail(&item->node, head);
	}
	list_for_each_entry_reverse(item, head, node)
		sum += container_of(&item->node, struct item, node)->value;
	list_for_each_entry_safe(item, next, head, node) {
		list_del(&item->node);
		kfree(item);
	}
	return sum;
}

static LIST_HEAD(global_head);

static int list_in_a_global(void)
{
	return fill_and_sum(&global_head) - 10;
}

static int list_on_the_stack(void)
{
	struct item only = { .value = 7 }, *cursor;
	LIST_HEAD(head);
	char below[64] = "";
	int sum = fill_and_sum(&head);

	list_add(&only.node, &head);
	cursor = list_entry(&head, struct item, node);
	list_for_each_entry_continue(cursor, &head, node)
		sum += cursor->value;
	return sum + below[four] - 17;
}

struct mixed {
	char letter;
	int number;
	unsigned low : 3, unused : 7, across : 9, flag : 1;
	signed negative : 4;
	short last;
};

static noinline struct mixed pass_on(struct mixed given)
{
	given.across += 2;
	return given;
}

static int bit_fields_and_padding(void)
{
	struct mixed *mixed = kmalloc(sizeof(*mixed), GFP_KERNEL), copy;

	mixed->letter = 'a';
	mixed->low = four;
	mixed->across = 300;
	mixed->flag = 1;
	mixed->negative = -3;
	mixed->low++;
	copy = pass_on(*mixed);
	*mixed = copy;
	mixed = krealloc(mixed, 500, GFP_KERNEL);
	copy = *mixed;
	kfree(mixed);
	return !(copy.letter == 'a' && copy.low == 5 && copy.across == 302 && copy.flag && copy.negative < 0);
}

struct pair {
	char tag;
	short value;
};

static noinline struct pair make_pair(int value)
{
	struct pair pair;

	pair.tag = 1;
	pair.value = value;
	return pair;
}

static noinline int open_pair(struct pair pair)
{
	return pair.tag ? pair.value : 0;
}

static int small_structs_in_registers(void)
{
	return open_pair(make_pair(four)) + open_pair((struct pair){ 1, 2 }) - 6;
}

static int flexible_arrays(void)
{
	struct { int count; int items[]; } *modern = kmalloc(4 + 4 * four, GFP_KERNEL);
	struct { int count; int items[0]; } *zero = (void *)modern;
	struct { int count; int items[1]; } *one = (void *)modern;
	int result;

	modern->items[four - 1] = 3;
	result = zero->items[four - 1] + one->items[four - 1];
	kfree(modern);
	return result - 6;
}

static noinline int sum_down(const int *start, const int *end)
{
	int sum = 0;

	while (end > start)
		sum += *--end;
	return sum;
}

static int numbers[4] = { 1, 2, 3, 4 }, *const numbers_end = &numbers[4];

static int end_pointers(void)
{
	int a[4] = { 1, 2, 3, 4 }, b[4] = { 1, 2, 3, 4 }, c[4] = { 1, 2, 3, 4 };
	char digits[4], *digit = digits + sizeof(digits);

	*--digit = 0;
	*--digit = '7';
	return sum_down(a, &a[4]) + sum_down(b, &b[4]) + sum_down(c, c + 4) + sum_down(numbers, numbers_end) +
	       strlen(digit) - 41;
}

static int ends_of_scalars(void)
{
	int array[2] = { 1, 2 }, walked = 3, above = 4, counted = 5;
	const int *end = &counted + 1;

	return sum_down(array, array + 2) + sum_down(&walked, &walked + 1) + above + end[-1] - 15;
}

static int neighbours_by_their_page(void)
{
	char *objects[8];
	int sum = 0;

	for (int i = 0; i < 8; i++)
		objects[i] = kzalloc(512, GFP_KERNEL);
	for (int i = 1; i < 8; i++) {
		unsigned long page = (unsigned long)objects[i - 1] & PAGE_MASK;

		if (page == ((unsigned long)objects[i] & PAGE_MASK))
			sum += ((char *)page)[offset_in_page(objects[i])];
	}
	for (int i = 0; i < 8; i++)
		kfree(objects[i]);
	return sum;
}

static int large_frames(void)
{
	int a[511], one = 1, b[3], c[600], two = 2, d[3];

	for (int i = 0; i < 600; i++)
		a[i % 511] = b[i % 3] = c[i] = d[i % 3] = 1;
	return sum_down(a, &a[511]) + sum_down(b, b + 3) + sum_down(c, c + 600) + sum_down(d, d + 3) +
	       sum_down(&one, &one + 1) + a[510] + c[0] + c[599] + *(volatile int *)&two - 1123;
}

static int pointer_differences(void)
{
	int *old = kzalloc(16, GFP_KERNEL), *new = kzalloc(16, GFP_KERNEL), *inside = old + 2;
	long shift = (char *)new - (char *)old;
	int result;

	*(new + (inside - old)) = 1;
	*(old + (new - old) + 2) += 1;
	*(int *)((unsigned long)new + (unsigned long)inside - (unsigned long)old) += 1;
	kfree(old);
	result = *(int *)((char *)inside + shift);
	kfree(new);
	return result - 3;
}

static int tagged_and_aligned_pointers(void)
{
	char *block = kzalloc(128, GFP_KERNEL), *aligned = PTR_ALIGN(block + 1, 64);
	char local[80], *in_local = PTR_ALIGN(&local[0], 32);
	unsigned long tagged = (unsigned long)aligned | 3;
	int result;

	*(char *)(tagged & ~3ul) = 1;
	*(char *)(tagged ^ 3) += 1;
	in_local[47] = numbers[tagged & 3];
	result = *aligned + in_local[47];
	kfree(block);
	return result - 6;
}

static int xored_pointers(void)
{
	struct link { unsigned long both; int value; } *links[4], *before = NULL, *at, *next;
	int sum = 0;

	for (int i = 0; i < 4; i++)
		links[i] = kmalloc(sizeof(struct link), GFP_KERNEL);
	for (int i = 0; i < 4; i++) {
		links[i]->value = i;
		links[i]->both = (unsigned long)(i ? links[i - 1] : NULL) ^ (unsigned long)(i < 3 ? links[i + 1] : NULL);
	}
	for (at = links[0]; at; before = at, at = next) {
		next = (struct link *)(at->both ^ (unsigned long)before);
		sum += at->value;
		kfree(at);
	}
	return sum - 6;
}

static int round_trips(void)
{
	char *blocks[4];
	int sum = 0;

	for (int i = 0; i < 4; i++)
		blocks[i] = kzalloc(64, GFP_KERNEL);
	for (int i = 0; i < 4; i++) {
		((char *)page_address(virt_to_page(blocks[i])))[offset_in_page(blocks[i])] += 1;
		*(char *)phys_to_virt(virt_to_phys(blocks[i])) += 1;
		sum += *blocks[i];
		kfree(blocks[i]);
	}
	return sum - 8;
}

static int vmalloc_by_its_pages(void)
{
	int *area = vmalloc(2 * PAGE_SIZE), result;

	area[1024] = 5;
	result = *(int *)page_address(vmalloc_to_page(area + 1024));
	vfree(area);
	return result - 5;
}

static int krealloc_and_ksize(void)
{
	char *block = kmalloc(20, GFP_KERNEL), **holder = kmalloc(4, GFP_KERNEL);
	int result;

	block[ksize(block) - 1] = 1;
	*holder = krealloc(block, 24, GFP_KERNEL);
	(*holder)[23] = 2;
	holder = krealloc(holder, 300, GFP_KERNEL);
	*holder = krealloc(*holder, 900, GFP_KERNEL);
	(*holder)[899] = 3;
	result = (*holder)[23] + (*holder)[899];
	kfree(*holder);
	kfree(holder);
	return result - 5;
}

static void construct(void *object)
{
	INIT_LIST_HEAD(&((struct item *)object)->node);
}

static int constructed_objects_that_point_to_themselves(void)
{
	struct kmem_cache *cache = kmem_cache_create("items", 2000, 0, 0, construct);
	int strays = 0;

	for (int i = 0; i < 1500; i++) {
		struct item *item = kmem_cache_alloc(cache, GFP_KERNEL);

		strays += item->node.next->prev != &item->node;
		INIT_LIST_HEAD(&item->node);
		kmem_cache_free(cache, item);
	}
	kmem_cache_destroy(cache);
	return strays;
}

static int mempool_reuse(void)
{
	mempool_t *pool = mempool_create_kmalloc_pool(2, 32);
	int sum = 0;

	for (int i = 0; i < 4; i++) {
		int *element = mempool_alloc(pool, GFP_KERNEL);

		element[7] = i;
		sum += element[7];
		mempool_free(element, pool);
	}
	mempool_destroy(pool);
	return sum - 6;
}

static int split_pages(void)
{
	char *pages = (char *)__get_free_pages(GFP_KERNEL, 1);
	int result;

	split_page(virt_to_page(pages), 1);
	memset(pages, 1, 2 * PAGE_SIZE);
	free_page((unsigned long)pages);
	result = pages[PAGE_SIZE];
	free_page((unsigned long)pages + PAGE_SIZE);
	return result - 1;
}

static int what_the_kernel_writes(void)
{
	struct mixed mixed;
	char text[16];
	int number;

	mixed.low = 0;
	memset(&mixed, 0, sizeof(mixed));
	snprintf(text, sizeof(text), "%d", four);
	return kstrtoint(text, 10, &number) || number != 4 || mixed.unused;
}

static noinline int sum_all(int count, ...)
{
	va_list list;
	int sum = 0;

	va_start(list, count);
	while (count--)
		sum += *va_arg(list, int *);
	va_end(list);
	return sum;
}

static int variadic_calls_and_arrays_of_variable_length(void)
{
	int sum = 0, one = 1;

	for (int count = 1; count <= four; count++) {
		int ones[count], *more = __builtin_alloca(4 * count);

		for (int i = 0; i < count; i++)
			ones[i] = more[i] = 1;
		sum += sum_down(ones, ones + count) + sum_down(more, more + count);
		sum += sum_all(10, &one, &one, &one, &one, &one, &one, &one, &one, ones, (int[]){ 1 });
	}
	return sum - 60;
}

static int unaligned_and_overaligned(void)
{
	char *area = vmalloc(2 * PAGE_SIZE);
	int aligned[4] __attribute__((aligned(64))) = { 1, 2, 3, 4 }, result;

	*(volatile int *)(area + PAGE_SIZE - 1) = 0x80402010;
	result = *(volatile short *)(area + PAGE_SIZE + 1);
	vfree(area);
	return result + 0x7fc0 + sum_down(aligned, aligned + 4) - 10;
}

#define IDIOM(name) { #name, name }

static const struct {
	const char *name;
	int (*run)(void);
} idioms[] = {
	IDIOM(list_in_a_global),
	IDIOM(list_on_the_stack),
	IDIOM(bit_fields_and_padding),
	IDIOM(small_structs_in_registers),
	IDIOM(flexible_arrays),
	IDIOM(end_pointers),
	IDIOM(ends_of_scalars),
	IDIOM(neighbours_by_their_page),
	IDIOM(large_frames),
	IDIOM(pointer_differences),
	IDIOM(tagged_and_aligned_pointers),
	IDIOM(xored_pointers),
	IDIOM(round_trips),
	IDIOM(vmalloc_by_its_pages),
	IDIOM(krealloc_and_ksize),
	IDIOM(constructed_objects_that_point_to_themselves),
	IDIOM(mempool_reuse),
	IDIOM(split_pages),
	IDIOM(what_the_kernel_writes),
	IDIOM(variadic_calls_and_arrays_of_variable_length),
	IDIOM(unaligned_and_overaligned),
};

static int start(void)
{
	for (int i = 0; i < ARRAY_SIZE(idioms); i++) {
		if (!strcmp(idiom, idioms[i].name))
			printk("gave %d\n", idioms[i].run());
	}
	return 0;
}

static void stop(void)
{
}

module_init(start);
module_exit(stop);
