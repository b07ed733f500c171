/*
 * The work that checked C is timed on: a sort, a search tree, a hash table and a checksum, all in allocated memory.
 * It builds as a module for kmemu, and as a program for the host or for qemu-riscv32. ROUNDS comes from the command line.
 */
#ifdef __KERNEL__
#include <linux/module.h>
#include <linux/slab.h>
#define take(size) kmalloc(size, GFP_KERNEL)
#define give kfree
#else
#if __STDC_HOSTED__
#include "turns.h"
#else
#include "turns-riscv.h"
#endif
#define take malloc
#define give free
#endif

enum { KEYS = 4096, BUCKETS = 512 };

struct node {
	unsigned key;
	struct node *left, *right, *next;
};

static unsigned seed = 1;

static unsigned next_key(void)
{
	seed = seed * 1103515245 + 12345;
	return seed >> 8;
}

static void sort_keys(unsigned *keys, int low, int high)
{
	unsigned pivot;
	int i = low, j = high;

	if (low >= high)
		return;
	pivot = keys[(low + high) / 2];
	while (i <= j) {
		while (keys[i] < pivot)
			i++;
		while (keys[j] > pivot)
			j--;
		if (i <= j) {
			unsigned key = keys[i];

			keys[i++] = keys[j];
			keys[j--] = key;
		}
	}
	sort_keys(keys, low, j);
	sort_keys(keys, i, high);
}

static void plant(struct node **link, struct node *node)
{
	while (*link)
		link = node->key < (*link)->key ? &(*link)->left : &(*link)->right;
	node->left = node->right = NULL;
	*link = node;
}

static unsigned height(const struct node *tree)
{
	unsigned left, right;

	if (!tree)
		return 0;
	left = height(tree->left);
	right = height(tree->right);
	return 1 + (left > right ? left : right);
}

static unsigned place_in_chain(const struct node *chain, unsigned key)
{
	unsigned place = 0;

	for (; chain->key != key; chain = chain->next)
		place++;
	return place;
}

static unsigned checksum(const unsigned char *bytes, int count)
{
	unsigned sum = 0;

	for (int i = 0; i < count; i++)
		sum = (sum << 5) + (sum >> 27) + bytes[i];
	return sum;
}

static unsigned one_round(void)
{
	struct node *nodes = take(KEYS * sizeof(*nodes)), **buckets = take(BUCKETS * sizeof(*buckets)), *tree = NULL;
	unsigned *keys = take(KEYS * sizeof(*keys)), result = 0;

	for (int i = 0; i < BUCKETS; i++)
		buckets[i] = NULL;
	for (int i = 0; i < KEYS; i++) {
		struct node *node = &nodes[i];

		keys[i] = node->key = next_key();
		plant(&tree, node);
		node->next = buckets[node->key % BUCKETS];
		buckets[node->key % BUCKETS] = node;
	}
	sort_keys(keys, 0, KEYS - 1);
	for (int i = 0; i < KEYS; i++)
		result += place_in_chain(buckets[keys[i] % BUCKETS], keys[i]);
	result += height(tree) + checksum((unsigned char *)keys, KEYS * sizeof(*keys));
	give(keys);
	give(buckets);
	give(nodes);
	return result;
}

static unsigned work(void)
{
	unsigned result = 0;

	for (int round = 0; round < ROUNDS; round++)
		result += one_round();
	return result;
}

#ifdef __KERNEL__
static int start(void)
{
	printk("result %u\n", work());
	return 0;
}

static void stop(void)
{
}

module_init(start);
module_exit(stop);
#else
int main(void)
{
	take_turns(ROUNDS, work);
	return 0;
}
#endif
