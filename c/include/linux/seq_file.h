/* Files that are printed record by record, into a buffer that the kernel keeps. */
#pragma once
#include <linux/fs.h>
#include <linux/list.h>

struct seq_file {
	loff_t index;
	char *buf;
	size_t size;
	size_t count;
	size_t pad_until;
	const struct seq_operations *op; /* NULL after single_open */
	const struct file *file;
	void *private;
};

struct seq_operations {
	void *(*start)(struct seq_file *seq, loff_t *index);
	void (*stop)(struct seq_file *seq, void *item);
	void *(*next)(struct seq_file *seq, void *item, loff_t *index);
	int (*show)(struct seq_file *seq, void *item);
};

#define SEQ_START_TOKEN ((void *)1)
#define SEQ_SKIP 1

int seq_open(struct file *file, const struct seq_operations *operations);
int seq_release(struct inode *inode, struct file *file);
void *__seq_open_private(struct file *file, const struct seq_operations *operations, int size);
#define seq_open_private(file, operations, size) (__seq_open_private(file, operations, size) ? 0 : -ENOMEM)
int seq_release_private(struct inode *inode, struct file *file);
int single_open(struct file *file, int (*show)(struct seq_file *seq, void *item), void *data);
int single_open_size(struct file *file, int (*show)(struct seq_file *seq, void *item), void *data, size_t size);
int single_release(struct inode *inode, struct file *file);

ssize_t seq_read(struct file *file, char __user *to, size_t count, loff_t *position);
ssize_t seq_read_iter(struct kiocb *request, struct iov_iter *to);
loff_t seq_lseek(struct file *file, loff_t offset, int whence);

void __kmemu_seq_printf(u32 widths, struct seq_file *seq, const char *format, ...) __printf(3, 4);
#define seq_printf(seq, ...) __kmemu_seq_printf(__kmemu_widths(__VA_ARGS__), seq, __VA_ARGS__)
void seq_vprintf(struct seq_file *seq, const char *format, va_list arguments);
void seq_puts(struct seq_file *seq, const char *text);
void seq_putc(struct seq_file *seq, char character);
int seq_write(struct seq_file *seq, const void *bytes, size_t count);
void seq_hex_dump(struct seq_file *seq, const char *prefix, int prefix_type, int row_size, int group_size,
		  const void *bytes, size_t size, bool ascii);
#define seq_put_decimal_ull(seq, before, value) seq_printf(seq, "%s%llu", (before) ?: "", (unsigned long long)(value))
#define seq_put_decimal_ll(seq, before, value) seq_printf(seq, "%s%lld", (before) ?: "", (long long)(value))

static inline bool seq_has_overflowed(struct seq_file *seq) { return seq->count >= seq->size; }
static inline void seq_setwidth(struct seq_file *seq, size_t width) { seq->pad_until = seq->count + width; }

static inline void seq_pad(struct seq_file *seq, char last)
{
	while (seq->count < seq->pad_until && !seq_has_overflowed(seq))
		seq_putc(seq, ' ');
	if (last)
		seq_putc(seq, last);
}

/* Iterators over a list. With the _head form, the head itself is the first item. */
static inline struct list_head *seq_list_next(void *item, struct list_head *head, loff_t *index)
{
	struct list_head *node = item;

	*index += 1;
	return node->next != head ? node->next : NULL;
}

static inline struct list_head *seq_list_start_head(struct list_head *head, loff_t index)
{
	struct list_head *node = head;

	for (loff_t reached = 0; node && reached < index;)
		node = seq_list_next(node, head, &reached);
	return node;
}

static inline struct list_head *seq_list_start(struct list_head *head, loff_t index)
{
	return seq_list_start_head(head, index + 1);
}

#define __kmemu_define_show_open(stem) \
	static int stem##_open(struct inode *inode, struct file *file) { return single_open(file, stem##_show, inode->i_private); }
#define __kmemu_seq_fops(stem, writer, closer) \
	static const struct file_operations stem##_fops = { THIS_MODULE, seq_lseek, seq_read, writer, .open = stem##_open, .release = closer }

#define DEFINE_SHOW_ATTRIBUTE(stem) __kmemu_define_show_open(stem) __kmemu_seq_fops(stem, NULL, single_release)
#define DEFINE_SHOW_STORE_ATTRIBUTE(stem) __kmemu_define_show_open(stem) __kmemu_seq_fops(stem, stem##_write, single_release)
#define DEFINE_SEQ_ATTRIBUTE(stem) \
	static int stem##_open(struct inode *inode, struct file *file) \
	{ \
		if (seq_open(file, &stem##_sops)) \
			return -ENOMEM; \
		((struct seq_file *)file->private_data)->private = inode->i_private; \
		return 0; \
	} \
	__kmemu_seq_fops(stem, NULL, seq_release)
#define DEFINE_PROC_SHOW_ATTRIBUTE(stem) \
	__kmemu_define_show_open(stem) static const struct proc_ops stem##_proc_ops = __kmemu_seq_proc_ops(stem##_open, single_release)
