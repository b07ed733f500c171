/* Red-black trees. The caller searches and links; these keep the balance. Side 0 is the left. */
#pragma once
#include <kmemu/chain.h>
#include <linux/kernel.h>

struct rb_node {
	struct rb_node *__parent;
	union {
		struct rb_node *__child[2];
		struct {
			struct rb_node *rb_left, *rb_right;
		};
	};
	bool __is_red;
};

struct rb_root {
	struct rb_node *rb_node;
};

struct rb_root_cached {
	struct rb_root rb_root;
	struct rb_node *rb_leftmost;
};

#define RB_ROOT (struct rb_root){ NULL }
#define RB_ROOT_CACHED (struct rb_root_cached){ { NULL }, NULL }
#define RB_EMPTY_ROOT(root) (!(root)->rb_node)
#define RB_CLEAR_NODE(node) ((node)->__parent = (node))
#define RB_EMPTY_NODE(node) ((node)->__parent == (node))
#define rb_parent(node) ((node)->__parent)
#define rb_entry container_of
#define rb_entry_safe __kmemu_holder

static inline bool __kmemu_rb_red(const struct rb_node *node) { return node && node->__is_red; }
static inline int __kmemu_rb_side(const struct rb_node *node) { return node->__parent->rb_right == node; }

static inline struct rb_node *__kmemu_rb_end(const struct rb_node *node, int side)
{
	while (node && node->__child[side])
		node = node->__child[side];
	return (struct rb_node *)node;
}

static inline struct rb_node *__kmemu_rb_step(const struct rb_node *node, int side)
{
	if (RB_EMPTY_NODE(node))
		return NULL;
	if (node->__child[side])
		return __kmemu_rb_end(node->__child[side], !side);
	while (node->__parent && __kmemu_rb_side(node) == side)
		node = node->__parent;
	return node->__parent;
}

static inline struct rb_node *rb_first(const struct rb_root *root) { return __kmemu_rb_end(root->rb_node, 0); }
static inline struct rb_node *rb_last(const struct rb_root *root) { return __kmemu_rb_end(root->rb_node, 1); }
static inline struct rb_node *rb_prev(const struct rb_node *node) { return __kmemu_rb_step(node, 0); }
static inline struct rb_node *rb_next(const struct rb_node *node) { return __kmemu_rb_step(node, 1); }

/* Hangs `coming`, which may be NULL, where `leaving` hangs. */
static inline void __kmemu_rb_hang(struct rb_node *leaving, struct rb_node *coming, struct rb_root *root)
{
	*(leaving->__parent ? &leaving->__parent->__child[__kmemu_rb_side(leaving)] : &root->rb_node) = coming;
	if (coming)
		coming->__parent = leaving->__parent;
}

static inline void __kmemu_rb_adopt(struct rb_node *parent, int side, struct rb_node *child)
{
	parent->__child[side] = child;
	if (child)
		child->__parent = parent;
}

/* Rotates a node above its parent, and exchanges their colours. */
static inline void __kmemu_rb_lift(struct rb_node *node, struct rb_root *root)
{
	struct rb_node *parent = node->__parent;
	int side = __kmemu_rb_side(node);

	__kmemu_rb_hang(parent, node, root);
	__kmemu_rb_adopt(parent, side, node->__child[!side]);
	__kmemu_rb_adopt(node, !side, parent);
	swap(node->__is_red, parent->__is_red);
}

static inline void rb_link_node(struct rb_node *node, struct rb_node *parent, struct rb_node **link)
{
	*node = (struct rb_node){ .__parent = parent, .__is_red = true };
	*link = node;
}

static inline void rb_insert_color(struct rb_node *node, struct rb_root *root)
{
	while (__kmemu_rb_red(node->__parent)) {
		struct rb_node *parent = node->__parent, *above = parent->__parent;

		if (__kmemu_rb_red(above->rb_left) && __kmemu_rb_red(above->rb_right)) {
			above->rb_left->__is_red = above->rb_right->__is_red = false;
			above->__is_red = true;
			node = above;
		} else if (__kmemu_rb_side(node) != __kmemu_rb_side(parent)) {
			__kmemu_rb_lift(node, root);
			node = parent;
		} else {
			__kmemu_rb_lift(parent, root);
			break;
		}
	}
	root->rb_node->__is_red = false;
}

static inline void rb_replace_node(struct rb_node *leaving, struct rb_node *coming, struct rb_root *root)
{
	__kmemu_rb_hang(leaving, coming, root);
	__kmemu_rb_adopt(coming, 0, leaving->rb_left);
	__kmemu_rb_adopt(coming, 1, leaving->rb_right);
	coming->__is_red = leaving->__is_red;
}

/* Rebalances for paths through `node` that are about to lose one black node. */
static inline void __kmemu_rb_shorten(struct rb_node *node, struct rb_root *root)
{
	while (node->__parent && !node->__is_red) {
		int side = __kmemu_rb_side(node);
		struct rb_node *sibling = node->__parent->__child[!side];

		if (sibling->__is_red) {
			__kmemu_rb_lift(sibling, root);
		} else if (__kmemu_rb_red(sibling->__child[!side])) {
			sibling->__child[!side]->__is_red = false;
			__kmemu_rb_lift(sibling, root);
			return;
		} else if (__kmemu_rb_red(sibling->__child[side])) {
			__kmemu_rb_lift(sibling->__child[side], root);
		} else {
			sibling->__is_red = true;
			node = node->__parent;
		}
	}
	node->__is_red = false;
}

static inline void rb_erase(struct rb_node *node, struct rb_root *root)
{
	/* What really leaves its place has one child at most. */
	struct rb_node *moved = node->rb_left && node->rb_right ? rb_next(node) : node;
	struct rb_node *child = moved->rb_left ?: moved->rb_right;

	__kmemu_rb_shorten(child ?: moved, root);
	__kmemu_rb_hang(moved, child, root);
	if (moved != node)
		rb_replace_node(node, moved, root);
}

static inline struct rb_node *__kmemu_rb_leaf(struct rb_node *node)
{
	while (node && (node->rb_left || node->rb_right))
		node = node->rb_left ?: node->rb_right;
	return node;
}

static inline struct rb_node *rb_first_postorder(const struct rb_root *root) { return __kmemu_rb_leaf(root->rb_node); }

static inline struct rb_node *rb_next_postorder(const struct rb_node *node)
{
	struct rb_node *parent = node ? node->__parent : NULL;

	return parent && parent->rb_right && parent->rb_right != node ? __kmemu_rb_leaf(parent->rb_right) : parent;
}

#define rbtree_postorder_for_each_entry_safe(entry, ahead, root, member) \
	__kmemu_chain_safe(entry, ahead, __kmemu_holder_like(entry, rb_first_postorder(root), member), \
			   __kmemu_holder_like(entry, rb_next_postorder(&(entry)->member), member))

static inline void rb_add(struct rb_node *node, struct rb_root *root, bool (*less)(struct rb_node *, const struct rb_node *))
{
	struct rb_node **link = &root->rb_node, *parent = NULL;

	for (; *link; link = &parent->__child[!less(node, parent)])
		parent = *link;
	rb_link_node(node, parent, link);
	rb_insert_color(node, root);
}

static inline struct rb_node *rb_find(const void *key, const struct rb_root *root, int (*compare)(const void *, const struct rb_node *))
{
	struct rb_node *node = root->rb_node;

	for (int order; node && (order = compare(key, node)) != 0;)
		node = node->__child[order > 0];
	return node;
}

#define rb_first_cached(root) ((root)->rb_leftmost)

static inline void rb_insert_color_cached(struct rb_node *node, struct rb_root_cached *root, bool is_leftmost)
{
	rb_insert_color(node, &root->rb_root);
	root->rb_leftmost = is_leftmost ? node : root->rb_leftmost;
}

static inline struct rb_node *rb_add_cached(struct rb_node *node, struct rb_root_cached *root,
					    bool (*less)(struct rb_node *, const struct rb_node *))
{
	rb_add(node, &root->rb_root, less);
	root->rb_leftmost = rb_first(&root->rb_root);
	return root->rb_leftmost == node ? node : NULL;
}

static inline struct rb_node *rb_erase_cached(struct rb_node *node, struct rb_root_cached *root)
{
	rb_erase(node, &root->rb_root);
	if (root->rb_leftmost != node)
		return NULL;
	root->rb_leftmost = rb_first(&root->rb_root);
	return root->rb_leftmost;
}
