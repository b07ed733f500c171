/* A device whose mmap does what the parameter `how` names. With `wrong`, each has its bug, on a line marked with its name. */
#include <linux/delay.h>
#include <linux/dma-mapping.h>
#include <linux/fs.h>
#include <linux/mman.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/platform_device.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

static char *how = "";
static int wrong;
static unsigned long bar;
module_param(how, charp, 0);
module_param(wrong, int, 0);
module_param(bar, ulong, 0);
#define IS(name) (strcmp(how, name) == 0)
#define SIZE (2 * PAGE_SIZE)

enum command { PEEK = 100, FREE, GET_USER, TAKE_PAGES, OWN_REGION, UNMAP_PAGE };

static DEFINE_MUTEX(lock);
static struct platform_device *pdev;
static char *block, *area, *coherent, *small;
static struct page *pages[2];
static dma_addr_t dma;

static vm_fault_t on_fault(struct vm_fault *vmf)
{ /* bug: fault-vmalloc fault-pages loop */
	if (vmf->pgoff >= 2)
		return IS("loop") && wrong ? VM_FAULT_NOPAGE : VM_FAULT_SIGBUS;
	mutex_lock(&lock);
	if (strstr(how, "sleep"))
		msleep(2);
	mutex_unlock(&lock);
	if (IS("pfn-sleep"))
		return vmf_insert_pfn(vmf->vma, vmf->address, bar ? bar >> PAGE_SHIFT : page_to_pfn(pages[vmf->pgoff]));
	if (IS("fresh")) {
		vmf->page = alloc_page(GFP_KERNEL | __GFP_ZERO);
		return vmf->page ? 0 : VM_FAULT_OOM;
	}
	vmf->page = IS("fault-pages") ? pages[vmf->pgoff] : vmalloc_to_page(area + vmf->pgoff * PAGE_SIZE);
	if (!wrong || IS("loop"))
		get_page(vmf->page);
	return 0;
}

static void on_open(struct vm_area_struct *vma)
{
	pr_info("open %lu+%lu\n", vma->vm_pgoff, vma_pages(vma));
}

static void on_close(struct vm_area_struct *vma)
{
	mutex_lock(&lock);
	pr_info("close %lu+%lu\n", vma->vm_pgoff, vma_pages(vma));
	mutex_unlock(&lock);
}

static const struct vm_operations_struct operations = { .open = on_open, .close = on_close, .fault = on_fault };

static int remap(struct vm_area_struct *vma, void *buffer, unsigned long size)
{
	return remap_pfn_range(vma, vma->vm_start, virt_to_pfn(buffer), size, vma->vm_page_prot); /* bug: long slab unwritten */
}

static int demo_mmap(struct file *file, struct vm_area_struct *vma)
{
	unsigned long size = vma->vm_end - vma->vm_start;

	if (IS("remap") || IS("free") || IS("unwritten") || IS("reserved"))
		return size > SIZE ? -EINVAL : remap(vma, block, size);
	if (IS("long"))
		return remap(vma, page_address(pages[0]), wrong ? size : PAGE_SIZE);
	if (IS("slab"))
		return remap(vma, wrong ? small : block, PAGE_SIZE);
	if (IS("registers"))
		return vm_iomap_memory(vma, bar, PAGE_SIZE);
	if (IS("coherent"))
		return dma_mmap_coherent(&pdev->dev, vma, coherent, dma, SIZE);
	if (IS("vmalloc"))
		return remap_vmalloc_range(vma, area, vma->vm_pgoff); /* bug: vmalloc */
	if (IS("pages"))
		return vm_map_pages(vma, pages, 2);
	if (IS("insert"))
		return vm_insert_page(vma, vma->vm_start, wrong ? virt_to_page(small) : pages[0]); /* bug: insert */
	if (IS("pfn-sleep"))
		vm_flags_set(vma, VM_PFNMAP);
	vma->vm_ops = &operations;
	return 0;
}

/* Counts the pages that it can take of three, and marks the first. */
static long take_pages(unsigned long address)
{
	struct page *taken[3];
	int count = get_user_pages_fast(address, 3, FOLL_WRITE, taken);

	if (count <= 0)
		return count;
	*(char *)page_address(taken[0]) = 7;
	set_page_dirty_lock(taken[0]);
	if (wrong)
		unpin_user_page(taken[0]); /* bug: gup */
	release_pages(taken, count);
	return count;
}

static long use_own_region(void)
{
	unsigned long address = vm_mmap(NULL, 0, 3 * PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, 0);
	long count;

	if (IS_ERR_VALUE(address))
		return address;
	vm_munmap(address + SIZE, PAGE_SIZE);
	mmap_read_lock(current->mm);
	count = vma_pages(vma_lookup(current->mm, address));
	mmap_read_unlock(current->mm);
	count = 10 * count + take_pages(address);
	vm_munmap(address, SIZE);
	return count;
}

static long demo_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	char byte;

	switch (command) {
	case PEEK: /* The byte that any mapping has at offset PAGE_SIZE. */
		return block[PAGE_SIZE] | area[PAGE_SIZE] | coherent[PAGE_SIZE] | *(char *)page_address(pages[1]);
	case FREE:
		free_pages((unsigned long)block, 1); /* bug: free reserved */
		block = NULL;
		return 0;
	case GET_USER:
		return get_user(byte, (char __user *)argument) ?: byte;
	case TAKE_PAGES:
		return take_pages(argument);
	case OWN_REGION:
		return use_own_region();
	case UNMAP_PAGE:
		return vm_munmap(argument, PAGE_SIZE);
	default:
		return -ENOTTY;
	}
}

static int demo_release(struct inode *inode, struct file *file)
{
	pr_info("release\n");
	return 0;
}

static const struct file_operations fops = {
	.owner = THIS_MODULE, .mmap = demo_mmap, .unlocked_ioctl = demo_ioctl, .release = demo_release,
};
static int major;

static void free_all(void)
{
	for (int i = 0; i < 2; i++)
		if (pages[i])
			__free_page(pages[i]);
	free_pages((unsigned long)block, 1);
	vfree(area);
	kfree(small);
	dma_free_coherent(&pdev->dev, SIZE, coherent, dma);
	platform_device_unregister(pdev);
}

static int __init start(void)
{
	pdev = platform_device_register_simple("demo", -1, NULL, 0);
	if (IS_ERR(pdev))
		return PTR_ERR(pdev);
	if (!dma_set_mask_and_coherent(&pdev->dev, DMA_BIT_MASK(32)))
		coherent = dma_alloc_coherent(&pdev->dev, SIZE, &dma, GFP_KERNEL);
	block = (char *)__get_free_pages(GFP_KERNEL | (IS("unwritten") && wrong ? 0 : __GFP_ZERO), 1);
	area = IS("vmalloc") && wrong ? vzalloc(SIZE) : vmalloc_user(SIZE);
	small = kzalloc(100, GFP_KERNEL);
	for (int i = 0; i < 2; i++)
		pages[i] = alloc_page(GFP_KERNEL | __GFP_ZERO);
	if (!coherent || !block || !area || !small || !pages[0] || !pages[1] || (major = register_chrdev(0, "demo", &fops)) < 0) {
		free_all();
		return -ENOMEM;
	}
	if (IS("reserved")) {
		SetPageReserved(virt_to_page(block));
		if (!wrong)
			ClearPageReserved(virt_to_page(block));
	}
	return 0;
}

static void __exit stop(void)
{
	unregister_chrdev(major, "demo");
	free_all();
}

module_init(start);
module_exit(stop);
MODULE_LICENSE("GPL");
