/* A process's memory, one region of it, and a page fault in a region. */
#pragma once
#include <asm/pgtable.h>
#include <linux/gfp.h>
#include <linux/rwsem.h>

struct file;
struct vm_area_struct;

typedef unsigned long vm_flags_t;
typedef unsigned int vm_fault_t;

struct mm_struct {
	union {
		struct rw_semaphore mmap_lock;
		struct rw_semaphore mmap_sem;
	};
};

#define VM_NONE 0
#define VM_READ 0x1
#define VM_WRITE 0x2
#define VM_EXEC 0x4
#define VM_SHARED 0x8
#define VM_MAYREAD 0x10
#define VM_MAYWRITE 0x20
#define VM_MAYEXEC 0x40
#define VM_MAYSHARE 0x80
#define VM_ACCESS_FLAGS (VM_READ | VM_WRITE | VM_EXEC)

/* The area's frames are mapped by number, or some by number and some as pages. */
#define VM_PFNMAP 0x400
#define VM_MIXEDMAP 0x10000000
#define VM_IO 0x4000

/* These forbid or tune what no process can do here, such as fork, mremap or a core dump. */
#define VM_GROWSDOWN 0x100
#define VM_LOCKED 0x2000
#define VM_DONTCOPY 0x20000
#define VM_DONTEXPAND 0x40000
#define VM_ACCOUNT 0x100000
#define VM_NORESERVE 0x200000
#define VM_HUGETLB 0x400000
#define VM_WIPEONFORK 0x2000000
#define VM_DONTDUMP 0x4000000

#define VM_FAULT_OOM 0x1
#define VM_FAULT_SIGBUS 0x2
#define VM_FAULT_MAJOR 0x4
#define VM_FAULT_HWPOISON 0x10
#define VM_FAULT_HWPOISON_LARGE 0x20
#define VM_FAULT_SIGSEGV 0x40
#define VM_FAULT_NOPAGE 0x100
#define VM_FAULT_LOCKED 0x200
#define VM_FAULT_RETRY 0x400
#define VM_FAULT_FALLBACK 0x800
#define VM_FAULT_ERROR 0x873

#define FAULT_FLAG_WRITE 0x1
#define FAULT_FLAG_MKWRITE 0x2
#define FAULT_FLAG_ALLOW_RETRY 0x4
#define FAULT_FLAG_RETRY_NOWAIT 0x8
#define FAULT_FLAG_KILLABLE 0x10
#define FAULT_FLAG_TRIED 0x20
#define FAULT_FLAG_USER 0x40

struct vm_fault {
	struct vm_area_struct *vma;
	gfp_t gfp_mask;
	unsigned long pgoff;
	unsigned long address; /* of the page */
	unsigned int flags;
	struct page *page; /* for the handler to set, with a reference */
};

struct vm_operations_struct {
	void (*open)(struct vm_area_struct *vma); /* for the new half of an area that is split, and not at mmap */
	void (*close)(struct vm_area_struct *vma);
	int (*may_split)(struct vm_area_struct *vma, unsigned long address);
	vm_fault_t (*fault)(struct vm_fault *vmf);
	/* Nothing calls these: there is no mremap, no debugger and no /proc/PID/maps. */
	int (*mremap)(struct vm_area_struct *vma);
	int (*access)(struct vm_area_struct *vma, unsigned long address, void *buffer, int size, int is_write);
	const char *(*name)(struct vm_area_struct *vma);
};

struct vm_area_struct {
	unsigned long vm_start;
	unsigned long vm_end;
	struct mm_struct *vm_mm;
	pgprot_t vm_page_prot;
	vm_flags_t vm_flags;
	const struct vm_operations_struct *vm_ops;
	unsigned long vm_pgoff;
	struct file *vm_file;
	void *vm_private_data;
};
