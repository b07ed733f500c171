/*
 * A driver for a card that adds up the bytes of buffers. Each BUG_... plants one mistake, which a report must name at
 * the line that is marked with it.
 */
#include <kmemu/device.h>
#include <linux/dma-mapping.h>
#include <linux/interrupt.h>
#include <linux/iopoll.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/wait.h>

#define REG_RING 0x0
#define REG_HEAD 0x4
#define REG_STATUS 0x8 /* reading it clears it */
#define REG_ENABLE 0xc
#define RING_SIZE 2
#define JOBS 3
#define JOB_BYTES 32
#define DESC_DONE BIT(0)

struct desc {
	__le64 address;
	__le16 length;
	__le16 flags;
	__le32 sum;
};

struct job {
	struct list_head node;
	u8 *data;
	dma_addr_t dma;
	u32 sum;
};

struct adder {
	struct device *dev;
	void __iomem *regs;
	struct desc *ring;
	dma_addr_t ring_dma;
	spinlock_t lock; /* for the ring and the finished jobs */
	struct job *slots[RING_SIZE];
	unsigned int head, tail;
	struct list_head finished;
	struct mutex totals_lock;
	unsigned int total, retired;
	wait_queue_head_t progress;
	struct work_struct retire;
	struct timer_list watchdog;
	struct task_struct *feeder;
	struct completion fed;
};

static struct adder *the_adder;

static void free_job(struct job *job)
{
	kfree(job->data);
	kfree(job);
}

/* Call it with the lock held. */
static void reap(struct adder *adder)
{
	while (adder->tail != adder->head) {
		unsigned int slot = adder->tail % RING_SIZE;
		struct job *job = adder->slots[slot];

		if (!(le16_to_cpu(READ_ONCE(adder->ring[slot].flags)) & DESC_DONE))
			break;
		dma_rmb();
		job->sum = le32_to_cpu(adder->ring[slot].sum);
		dma_unmap_single(adder->dev, job->dma, JOB_BYTES, DMA_TO_DEVICE);
		list_add_tail(&job->node, &adder->finished);
		adder->tail++;
		schedule_work(&adder->retire);
	}
}

static irqreturn_t handle_irq(int irq, void *data)
{
	struct adder *adder = data;

	if (!readl(adder->regs + REG_STATUS))
		return IRQ_NONE;
#if BUG_SLEEP
	mutex_lock(&adder->totals_lock); // BUG_SLEEP
#endif
	spin_lock(&adder->lock);
	reap(adder);
	spin_unlock(&adder->lock);
	return IRQ_HANDLED;
}

static void watch(struct timer_list *timer)
{
	struct adder *adder = from_timer(adder, timer, watchdog);
	unsigned long flags;

	spin_lock_irqsave(&adder->lock, flags);
	reap(adder);
	spin_unlock_irqrestore(&adder->lock, flags);
	mod_timer(timer, jiffies + msecs_to_jiffies(20));
}

static void retire_jobs(struct work_struct *work)
{
	struct adder *adder = container_of(work, struct adder, retire);
	struct job *job, *next;
	LIST_HEAD(jobs);

#if BUG_UNMASKED
	spin_lock(&adder->lock); // BUG_UNMASKED
	spin_unlock(&adder->lock);
#endif
	spin_lock_irq(&adder->lock);
	list_splice_init(&adder->finished, &jobs);
	spin_unlock_irq(&adder->lock);

	mutex_lock(&adder->totals_lock); // BUG_BLANK
#if BUG_WALK
	list_for_each_entry(job, &jobs, node) { // BUG_WALK
#else
	list_for_each_entry_safe(job, next, &jobs, node) {
#endif
		adder->total += job->sum;
		adder->retired++;
		list_del(&job->node);
		free_job(job);
	}
	mutex_unlock(&adder->totals_lock);
	wake_up(&adder->progress);
}

static int submit(struct adder *adder, u8 value)
{
	struct job *job = kzalloc(sizeof(*job), GFP_KERNEL); // BUG_LEAK
	unsigned long flags;
	unsigned int slot;

	if (!job)
		return -ENOMEM;
	job->data = kmalloc(JOB_BYTES, GFP_KERNEL);
	if (!job->data) {
#if !BUG_LEAK
		kfree(job);
#endif
		return -ENOMEM;
	}
	memset(job->data, value, JOB_BYTES);
	job->dma = dma_map_single(adder->dev, job->data, JOB_BYTES, DMA_TO_DEVICE);
	if (dma_mapping_error(adder->dev, job->dma)) {
		free_job(job);
#if BUG_TWICE
		kfree(job); // BUG_TWICE
#endif
		return -ENOMEM;
	}
#if BUG_OWNERSHIP
	job->data[0] = value; // BUG_OWNERSHIP
#endif
	wait_event(adder->progress, READ_ONCE(adder->head) - READ_ONCE(adder->tail) < RING_SIZE);

	spin_lock_irqsave(&adder->lock, flags);
	slot = adder->head % RING_SIZE;
#if BUG_INDEX
	slot = adder->head;
#endif
	adder->slots[slot] = job; // BUG_INDEX
	adder->ring[slot] = (struct desc){ .address = cpu_to_le64(job->dma), .length = cpu_to_le16(JOB_BYTES) };
	dma_wmb();
	writel(++adder->head, adder->regs + REG_HEAD);
	spin_unlock_irqrestore(&adder->lock, flags);
	return 0;
}

static int feed(void *data)
{
	struct adder *adder = data;

	for (int n = 1; n <= JOBS && !submit(adder, n); n++)
		;
	complete(&adder->fed);
#if !BUG_RETURN
	wait_event_idle(adder->progress, kthread_should_stop());
#endif
	return 0;
}

static int __init adder_init(void)
{
	struct device *dev = kmemu_find_device("adder");
	struct adder *adder;
	u32 enabled;
	int error = -ENOMEM;

	if (!dev || dma_set_mask_and_coherent(dev, DMA_BIT_MASK(32)))
		return -ENODEV;
	adder = kzalloc(sizeof(*adder), GFP_KERNEL);
	if (!adder)
		return -ENOMEM;
	adder->dev = dev;
	spin_lock_init(&adder->lock);
#if !BUG_BLANK
	mutex_init(&adder->totals_lock);
#endif
	INIT_LIST_HEAD(&adder->finished);
	init_waitqueue_head(&adder->progress);
	init_completion(&adder->fed);
	INIT_WORK(&adder->retire, retire_jobs);
	timer_setup(&adder->watchdog, watch, 0);

	adder->regs = ioremap(kmemu_device_mmio(dev), 16);
	if (!adder->regs)
		goto free;
	adder->ring = dma_alloc_coherent(dev, RING_SIZE * sizeof(struct desc), &adder->ring_dma, GFP_KERNEL);
	if (!adder->ring)
		goto unmap;
	writel(lower_32_bits(adder->ring_dma), adder->regs + REG_RING);
	error = request_irq(kmemu_device_irq(dev), handle_irq, IRQF_SHARED, KBUILD_MODNAME, adder);
	if (error)
		goto free_ring;
	writel(1, adder->regs + REG_ENABLE);
	error = readl_poll_timeout(adder->regs + REG_ENABLE, enabled, enabled, 10, 1000);
	if (error)
		goto disable;
	adder->feeder = kthread_run(feed, adder, "feed/%s", dev_name(dev));
	if (IS_ERR(adder->feeder)) {
		error = PTR_ERR(adder->feeder);
		goto disable;
	}
	mod_timer(&adder->watchdog, jiffies + msecs_to_jiffies(5));
	the_adder = adder;
	return 0;

disable:
	writel(0, adder->regs + REG_ENABLE);
	free_irq(kmemu_device_irq(dev), adder);
free_ring:
	dma_free_coherent(dev, RING_SIZE * sizeof(struct desc), adder->ring, adder->ring_dma);
unmap:
	iounmap(adder->regs);
free:
	kfree(adder);
	return error;
}

static void __exit adder_exit(void)
{
	struct adder *adder = the_adder;

	wait_for_completion(&adder->fed);
	wait_event(adder->progress, READ_ONCE(adder->retired) == adder->head);
	kthread_stop(adder->feeder); // BUG_RETURN
	writel(0, adder->regs + REG_ENABLE);
	free_irq(kmemu_device_irq(adder->dev), adder);
#if !BUG_TIMER
	timer_shutdown_sync(&adder->watchdog);
#endif
	cancel_work_sync(&adder->retire);
	BUG_ON(adder->total != JOB_BYTES * adder->head * (adder->head + 1) / 2);
	dma_free_coherent(adder->dev, RING_SIZE * sizeof(struct desc), adder->ring, adder->ring_dma);
	iounmap(adder->regs);
	kfree(adder); // BUG_TIMER
}

module_init(adder_init);
module_exit(adder_exit);
MODULE_LICENSE("GPL");
