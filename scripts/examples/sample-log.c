/* Keeps a list of samples. One error path has a bug, which only a sweep reaches. */
#include <linux/list.h>
#include <linux/module.h>
#include <linux/slab.h>

struct sample {
	struct list_head link;
	char *label;
};

static LIST_HEAD(samples);

static int add_sample(const char *label)
{
	struct sample *sample = kmalloc(sizeof(*sample), GFP_KERNEL);

	if (!sample)
		return -ENOMEM;
	list_add_tail(&sample->link, &samples);
	sample->label = kstrdup(label, GFP_KERNEL);
	if (!sample->label) {
		kfree(sample); /* It is still on the list. */
		return -ENOMEM;
	}
	return 0;
}

static void drop_samples(void)
{
	struct sample *sample, *next;

	list_for_each_entry_safe(sample, next, &samples, link) {
		kfree(sample->label);
		kfree(sample);
	}
}

static int __init sample_log_init(void)
{
	int error = add_sample("first");

	if (error)
		drop_samples();
	return error;
}

module_init(sample_log_init);
module_exit(drop_samples);
MODULE_LICENSE("MIT");
