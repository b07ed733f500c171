/*
 * A driver for QEMU's edu card. A write to /dev/edu stores bytes in the card, and a read brings them back,
 * both by streaming DMA. mmap gives a coherent page, which an ioctl has the card fill.
 */
#include <linux/completion.h>
#include <linux/dma-mapping.h>
#include <linux/fs.h>
#include <linux/interrupt.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/pci.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "edu.h"

#define REG_FACTORIAL	0x08
#define REG_STATUS	0x20
#define   STATUS_IRQ	0x80
#define REG_IRQ_PENDING	0x24
#define REG_IRQ_ACK	0x64
#define REG_DMA_SOURCE	0x80
#define REG_DMA_TARGET	0x88
#define REG_DMA_COUNT	0x90
#define REG_DMA_COMMAND	0x98
#define   DMA_START	0x1
#define   DMA_TO_RAM	0x2
#define   DMA_IRQ	0x4

/* The card's own memory, as its DMA engine addresses it. */
#define CARD_BUFFER	0x40000

struct edu {
	struct device *dev;
	void __iomem *regs;
	struct miscdevice misc;
	void *page;
	dma_addr_t page_bus;
	struct completion done;
	struct mutex lock;	/* Gives the card one job at a time, and guards stored. */
	size_t stored;
};

static struct edu *edu_of(struct file *file)
{
	return container_of(file->private_data, struct edu, misc);
}

static irqreturn_t edu_interrupt(int irq, void *data)
{
	struct edu *edu = data;
	u32 pending = ioread32(edu->regs + REG_IRQ_PENDING);

	if (!pending)
		return IRQ_NONE;	/* Another device on the same line. */
	iowrite32(pending, edu->regs + REG_IRQ_ACK);
	complete(&edu->done);
	return IRQ_HANDLED;
}

/* The card cannot be stopped, so no signal may end this wait: the caller would free a buffer that is in use. */
static void edu_transfer(struct edu *edu, dma_addr_t bus, size_t size, enum dma_data_direction direction)
{
	bool to_ram = direction == DMA_FROM_DEVICE;

	iowrite32(to_ram ? CARD_BUFFER : bus, edu->regs + REG_DMA_SOURCE);
	iowrite32(to_ram ? bus : CARD_BUFFER, edu->regs + REG_DMA_TARGET);
	iowrite32(size, edu->regs + REG_DMA_COUNT);
	iowrite32(DMA_START | DMA_IRQ | (to_ram ? DMA_TO_RAM : 0), edu->regs + REG_DMA_COMMAND);
	wait_for_completion(&edu->done);
}

/* From the map to the unmap the buffer is the card's, and the CPU keeps off it. */
static int edu_stream(struct edu *edu, void *buffer, size_t size, enum dma_data_direction direction)
{
	dma_addr_t bus = dma_map_single(edu->dev, buffer, size, direction);

	if (dma_mapping_error(edu->dev, bus))
		return -ENOMEM;
	edu_transfer(edu, bus, size, direction);
	dma_unmap_single(edu->dev, bus, size, direction);
	return 0;
}

static ssize_t edu_write(struct file *file, const char __user *from, size_t count, loff_t *position)
{
	struct edu *edu = edu_of(file);
	void *buffer;
	int error;

	if (!count)
		return 0;
	count = min_t(size_t, count, EDU_MAX_BYTES);
	buffer = memdup_user(from, count);
	if (IS_ERR(buffer))
		return PTR_ERR(buffer);

	mutex_lock(&edu->lock);
	error = edu_stream(edu, buffer, count, DMA_TO_DEVICE);
	if (!error)
		edu->stored = count;
	mutex_unlock(&edu->lock);

	kfree(buffer);
	return error ? error : count;
}

static ssize_t edu_read(struct file *file, char __user *to, size_t count, loff_t *position)
{
	struct edu *edu = edu_of(file);
	void *buffer = kmalloc(EDU_MAX_BYTES, GFP_KERNEL);
	ssize_t result = 0;
	size_t stored;

	if (!buffer)
		return -ENOMEM;

	mutex_lock(&edu->lock);
	stored = edu->stored;
	if (*position < stored)
		result = edu_stream(edu, buffer, stored, DMA_FROM_DEVICE);
	mutex_unlock(&edu->lock);

	if (!result)
		result = simple_read_from_buffer(to, count, position, buffer, stored);
	kfree(buffer);
	return result;
}

static long edu_factorial(struct edu *edu, u32 __user *number)
{
	u32 value;

	if (get_user(value, number))
		return -EFAULT;

	mutex_lock(&edu->lock);
	iowrite32(STATUS_IRQ, edu->regs + REG_STATUS);
	iowrite32(value, edu->regs + REG_FACTORIAL);
	wait_for_completion(&edu->done);
	value = ioread32(edu->regs + REG_FACTORIAL);
	mutex_unlock(&edu->lock);

	return put_user(value, number);
}

static long edu_fetch(struct edu *edu)
{
	size_t stored;

	mutex_lock(&edu->lock);
	stored = edu->stored;
	if (stored)
		edu_transfer(edu, edu->page_bus, stored, DMA_FROM_DEVICE);
	mutex_unlock(&edu->lock);
	return stored;
}

static long edu_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	switch (command) {
	case EDU_FACTORIAL:
		return edu_factorial(edu_of(file), (u32 __user *)argument);
	case EDU_FETCH:
		return edu_fetch(edu_of(file));
	default:
		return -ENOTTY;
	}
}

static int edu_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct edu *edu = edu_of(file);

	return dma_mmap_coherent(edu->dev, vma, edu->page, edu->page_bus, PAGE_SIZE);
}

static const struct file_operations edu_fops = {
	.owner = THIS_MODULE,	/* An open file, or a mapping of one, keeps the module loaded. */
	.read = edu_read,
	.write = edu_write,
	.unlocked_ioctl = edu_ioctl,
	.mmap = edu_mmap,
};

static int edu_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct edu *edu = devm_kzalloc(&pdev->dev, sizeof(*edu), GFP_KERNEL);
	int error;

	if (!edu)
		return -ENOMEM;
	edu->dev = &pdev->dev;
	init_completion(&edu->done);
	mutex_init(&edu->lock);
	pci_set_drvdata(pdev, edu);

	error = pci_enable_device(pdev);
	if (error)
		return error;
	error = pci_request_regions(pdev, KBUILD_MODNAME);
	if (error)
		goto disable;
	edu->regs = pci_iomap(pdev, 0, 0);
	if (!edu->regs) {
		error = -ENOMEM;
		goto release_regions;
	}

	error = dma_set_mask_and_coherent(edu->dev, DMA_BIT_MASK(28));
	if (error)
		goto unmap;
	edu->page = dma_alloc_coherent(edu->dev, PAGE_SIZE, &edu->page_bus, GFP_KERNEL);
	if (!edu->page) {
		error = -ENOMEM;
		goto unmap;
	}
	pci_set_master(pdev);	/* DMA needs this, and so does MSI. */

	/* MSI if it can be had, or else the shared INTx line. */
	error = pci_alloc_irq_vectors(pdev, 1, 1, PCI_IRQ_ALL_TYPES);
	if (error < 0)
		goto free_page;
	error = request_irq(pci_irq_vector(pdev, 0), edu_interrupt, IRQF_SHARED, KBUILD_MODNAME, edu);
	if (error)
		goto free_vectors;

	/* Last, since a program may open the file at once. */
	edu->misc.minor = MISC_DYNAMIC_MINOR;
	edu->misc.name = "edu";
	edu->misc.fops = &edu_fops;
	edu->misc.parent = edu->dev;
	error = misc_register(&edu->misc);
	if (error)
		goto free_irq;
	return 0;

free_irq:
	free_irq(pci_irq_vector(pdev, 0), edu);
free_vectors:
	pci_free_irq_vectors(pdev);
free_page:
	pci_clear_master(pdev);
	dma_free_coherent(edu->dev, PAGE_SIZE, edu->page, edu->page_bus);
unmap:
	pci_iounmap(pdev, edu->regs);
release_regions:
	pci_release_regions(pdev);
disable:
	pci_disable_device(pdev);
	return error;
}

static void edu_remove(struct pci_dev *pdev)
{
	struct edu *edu = pci_get_drvdata(pdev);

	misc_deregister(&edu->misc);
	free_irq(pci_irq_vector(pdev, 0), edu);
	pci_free_irq_vectors(pdev);
	pci_clear_master(pdev);
	dma_free_coherent(edu->dev, PAGE_SIZE, edu->page, edu->page_bus);
	pci_iounmap(pdev, edu->regs);
	pci_release_regions(pdev);
	pci_disable_device(pdev);
}

static const struct pci_device_id edu_ids[] = {
	{ PCI_DEVICE(0x1234, 0x11e8) },
	{}
};
MODULE_DEVICE_TABLE(pci, edu_ids);

static struct pci_driver edu_driver = {
	.name = KBUILD_MODNAME,
	.id_table = edu_ids,
	.probe = edu_probe,
	.remove = edu_remove,
	/* No unbinding through sysfs. A card that may go while its file is open needs a counted struct edu. */
	.driver.suppress_bind_attrs = true,
};
module_pci_driver(edu_driver);

MODULE_DESCRIPTION("QEMU's edu card");
MODULE_LICENSE("Dual MIT/GPL");
