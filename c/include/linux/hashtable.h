/* Hash tables of a fixed size, with an hlist in each bucket. */
#pragma once
#include <linux/hash.h>
#include <linux/kernel.h>
#include <linux/rculist.h>

#define DECLARE_HASHTABLE(table, bits) struct hlist_head table[1 << (bits)]
#define DEFINE_HASHTABLE(table, bits) DECLARE_HASHTABLE(table, bits) = {}
#define DEFINE_READ_MOSTLY_HASHTABLE DEFINE_HASHTABLE
#define HASH_SIZE ARRAY_SIZE
#define HASH_BITS(table) ilog2(HASH_SIZE(table))
#define hash_min(key, bits) (sizeof(key) > 4 ? hash_64(key, bits) : hash_32(key, bits))
#define __kmemu_bucket(table, key) (&(table)[hash_min(key, HASH_BITS(table))])

#define hash_init(table) ((void)memset(table, 0, sizeof(table)))
#define hash_empty(table) (memchr_inv(table, 0, sizeof(table)) == NULL)
#define hash_add(table, node, key) hlist_add_head(node, __kmemu_bucket(table, key))
#define hash_add_rcu(table, node, key) hlist_add_head_rcu(node, __kmemu_bucket(table, key))
#define hash_hashed(node) (!hlist_unhashed(node))
#define hash_del hlist_del_init
#define hash_del_rcu hlist_del_init_rcu

/* The entry of `node`. If that is NULL, the first entry of a later bucket, to which `index` moves on; or NULL. */
#define __kmemu_hash_seek(table, index, node, entry, member) \
	({ \
		struct hlist_node *__next = (node); \
		while (!__next && ++(index) < HASH_SIZE(table)) \
			__next = (table)[index].first; \
		__kmemu_holder_like(entry, __next, member); \
	})
#define __kmemu_hash_first(table, index, entry, member) __kmemu_hash_seek(table, index, (table)[(index) = 0].first, entry, member)
#define hash_for_each(table, index, entry, member) \
	for (entry = __kmemu_hash_first(table, index, entry, member); entry; \
	     entry = __kmemu_hash_seek(table, index, (entry)->member.next, entry, member))
#define hash_for_each_safe(table, index, ahead, entry, member) \
	for (entry = __kmemu_hash_first(table, index, entry, member); entry && (ahead = (entry)->member.next, true); \
	     entry = __kmemu_hash_seek(table, index, ahead, entry, member))
#define hash_for_each_possible(table, entry, member, key) hlist_for_each_entry(entry, __kmemu_bucket(table, key), member)
#define hash_for_each_possible_safe(table, entry, ahead, member, key) \
	hlist_for_each_entry_safe(entry, ahead, __kmemu_bucket(table, key), member)
#define hash_for_each_rcu hash_for_each
#define hash_for_each_possible_rcu(table, entry, member, key, ...) hash_for_each_possible(table, entry, member, key)
