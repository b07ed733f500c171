/* PCI drivers. There is one bus, of conventional PCI, and each device has one memory BAR and one interrupt. */
#pragma once
#include <linux/atomic.h>
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/ioport.h>
#include <linux/mod_devicetable.h>
#include <linux/pci_ids.h>
#include <linux/pci_regs.h>
#include <linux/pm.h>

/* Devices */

#define PCI_ROM_RESOURCE 6
#define PCI_STD_RESOURCES 0
#define PCI_STD_RESOURCE_END 5
#define PCI_NUM_RESOURCES 11
#define DEVICE_COUNT_RESOURCE PCI_NUM_RESOURCES

typedef int pci_power_t;
enum { PCI_POWER_ERROR = -1, PCI_D0, PCI_D1, PCI_D2, PCI_D3hot, PCI_D3cold, PCI_UNKNOWN };

typedef unsigned int pci_channel_state_t;
enum pci_channel_state { pci_channel_io_normal = 1, pci_channel_io_frozen, pci_channel_io_perm_failure };

typedef unsigned short pci_bus_flags_t;
enum { PCI_BUS_FLAGS_NO_MSI = 1, PCI_BUS_FLAGS_NO_MMRBC = 2 };

struct pci_bus {
	struct pci_bus *parent;
	struct pci_dev *self;
	unsigned char number;
	unsigned char primary;
	pci_bus_flags_t bus_flags;
};

/* The kernel makes these, and keeps them up to date. */
struct pci_dev {
	struct device dev;
	struct pci_bus *bus;
	struct pci_driver *driver;
	unsigned int devfn;
	unsigned int class;
	unsigned int irq; /* changes when MSI goes on or off */
	int cfg_size;
	pci_channel_state_t error_state;
	atomic_t enable_cnt;
	unsigned int msi_enabled;
	unsigned int is_busmaster;
	unsigned int is_managed;
	u16 vendor, device;
	u16 subsystem_vendor, subsystem_device;
	u8 revision, hdr_type, pin, msi_cap;
	struct resource resource[PCI_NUM_RESOURCES];
	void __iomem *__iomap_table[PCI_STD_NUM_BARS];

	/* What no device here has or does. */
	struct pci_bus *subordinate;
	struct pci_dev *physfn;
	void *sysdata;
	pci_power_t current_state;
	u16 aer_cap, dev_flags;
	u8 msix_cap, pm_cap, pcie_cap;
	bool msix_enabled, no_msi, no_64bit_msi, multifunction, is_physfn, is_virtfn, broken_intx_masking;
};

#define to_pci_dev(pointer) container_of(pointer, struct pci_dev, dev)
static inline const char *pci_name(const struct pci_dev *pdev) { return dev_name(&pdev->dev); }
static inline void *pci_get_drvdata(const struct pci_dev *pdev) { return pdev->dev.driver_data; }
static inline void pci_set_drvdata(struct pci_dev *pdev, void *data) { pdev->dev.driver_data = data; }
static inline u16 pci_dev_id(const struct pci_dev *pdev) { return pdev->bus->number << 8 | pdev->devfn; }
static inline bool pci_is_enabled(const struct pci_dev *pdev) { return pdev->enable_cnt.counter > 0; }
static inline bool pci_is_managed(const struct pci_dev *pdev) { return pdev->is_managed; }
static inline bool pci_is_pcie(const struct pci_dev *pdev) { return pdev->pcie_cap; }
static inline int pci_pcie_cap(const struct pci_dev *pdev) { return pdev->pcie_cap; }
static inline bool pci_channel_offline(const struct pci_dev *pdev) { return pdev->error_state != pci_channel_io_normal; }
static inline bool pci_device_is_present(const struct pci_dev *pdev) { return !pci_channel_offline(pdev); }
static inline int pci_domain_nr(const struct pci_bus *bus) { return 0; }
static inline bool pci_is_root_bus(const struct pci_bus *bus) { return bus->parent == NULL; }

#define PCI_DEVFN(slot, function) (((slot) & 0x1f) << 3 | ((function) & 7))
#define PCI_SLOT(devfn) ((devfn) >> 3 & 0x1f)
#define PCI_FUNC(devfn) ((devfn) & 7)
#define PCI_DEVID(bus, devfn) ((u16)(bus) << 8 | (devfn))
#define PCI_BUS_NUM(id) ((id) >> 8 & 0xff)

#define pci_printk(level, pdev, ...) dev_printk(level, &(pdev)->dev, __VA_ARGS__)
#define pci_emerg(pdev, ...) dev_emerg(&(pdev)->dev, __VA_ARGS__)
#define pci_alert(pdev, ...) dev_alert(&(pdev)->dev, __VA_ARGS__)
#define pci_crit(pdev, ...) dev_crit(&(pdev)->dev, __VA_ARGS__)
#define pci_err(pdev, ...) dev_err(&(pdev)->dev, __VA_ARGS__)
#define pci_warn(pdev, ...) dev_warn(&(pdev)->dev, __VA_ARGS__)
#define pci_notice(pdev, ...) dev_notice(&(pdev)->dev, __VA_ARGS__)
#define pci_info(pdev, ...) dev_info(&(pdev)->dev, __VA_ARGS__)
#define pci_dbg(pdev, ...) dev_dbg(&(pdev)->dev, __VA_ARGS__)

/* Drivers */

#define PCI_DEVICE_SUB(vendor_id, device_id, subvendor_id, subdevice_id) \
	.vendor = (vendor_id), .device = (device_id), .subvendor = (subvendor_id), .subdevice = (subdevice_id)
#define PCI_DEVICE(vendor_id, device_id) PCI_DEVICE_SUB(vendor_id, device_id, PCI_ANY_ID, PCI_ANY_ID)
#define PCI_DEVICE_CLASS(code, mask) PCI_DEVICE(PCI_ANY_ID, PCI_ANY_ID), .class = (code), .class_mask = (mask)
/* driver_data may follow this one by position. */
#define PCI_VDEVICE(maker, device_id) PCI_DEVICE(PCI_VENDOR_ID_##maker, device_id), 0, 0
#define PCI_DEVICE_DATA(maker, model, data) \
	PCI_DEVICE(PCI_VENDOR_ID_##maker, PCI_DEVICE_ID_##maker##_##model), .driver_data = (kernel_ulong_t)(data)
#define DEFINE_PCI_DEVICE_TABLE(table) const struct pci_device_id table[]

typedef unsigned int pci_ers_result_t;
enum pci_ers_result {
	PCI_ERS_RESULT_NONE = 1,
	PCI_ERS_RESULT_CAN_RECOVER,
	PCI_ERS_RESULT_NEED_RESET,
	PCI_ERS_RESULT_DISCONNECT,
	PCI_ERS_RESULT_RECOVERED,
	PCI_ERS_RESULT_NO_AER_DRIVER,
};

struct pci_error_handlers {
	pci_ers_result_t (*error_detected)(struct pci_dev *pdev, pci_channel_state_t state);
	pci_ers_result_t (*mmio_enabled)(struct pci_dev *pdev);
	pci_ers_result_t (*slot_reset)(struct pci_dev *pdev);
	void (*reset_prepare)(struct pci_dev *pdev);
	void (*reset_done)(struct pci_dev *pdev);
	void (*resume)(struct pci_dev *pdev);
	void (*cor_error_detected)(struct pci_dev *pdev);
};

struct pci_driver {
	const char *name;
	const struct pci_device_id *id_table;
	int (*probe)(struct pci_dev *pdev, const struct pci_device_id *id);
	void (*remove)(struct pci_dev *pdev);
	const struct attribute_group **groups;
	const struct attribute_group **dev_groups;
	struct device_driver driver;

	/* The board never sleeps or reboots, and its bus has no errors, so none of these is called. */
	int (*suspend)(struct pci_dev *pdev, pm_message_t message);
	int (*resume)(struct pci_dev *pdev);
	void (*shutdown)(struct pci_dev *pdev);
	int (*sriov_configure)(struct pci_dev *pdev, int count);
	const struct pci_error_handlers *err_handler;
	bool driver_managed_dma;
};

#define to_pci_driver(pointer) container_of(pointer, struct pci_driver, driver)

int pci_register_driver(struct pci_driver *driver);
void pci_unregister_driver(struct pci_driver *driver);
#define __pci_register_driver(driver, owner, module_name) pci_register_driver(driver)
#define module_pci_driver(driver) module_driver(driver, pci_register_driver, pci_unregister_driver)
#define builtin_pci_driver module_pci_driver

/* Searching. Each result has a reference, which pci_dev_put drops; so does passing it as `from`. */

const struct pci_device_id *pci_match_id(const struct pci_device_id *table, struct pci_dev *pdev);
int pci_dev_present(const struct pci_device_id *table);
struct pci_dev *pci_dev_get(struct pci_dev *pdev);
void pci_dev_put(struct pci_dev *pdev);
struct pci_dev *pci_get_domain_bus_and_slot(int domain, unsigned int bus, unsigned int devfn);
struct pci_dev *__kmemu_pci_get_device(u32 vendor, u32 device, u32 subvendor, u32 subdevice, u32 class, u32 class_mask,
				       struct pci_dev *from);
#define pci_get_subsys(vendor, device, subvendor, subdevice, from) \
	__kmemu_pci_get_device(vendor, device, subvendor, subdevice, 0, 0, from)
#define pci_get_device(vendor, device, from) pci_get_subsys(vendor, device, PCI_ANY_ID, PCI_ANY_ID, from)
#define pci_get_class(class, from) __kmemu_pci_get_device(PCI_ANY_ID, PCI_ANY_ID, PCI_ANY_ID, PCI_ANY_ID, class, ~0, from)
#define pci_get_slot(bus, devfn) pci_get_domain_bus_and_slot(0, (bus)->number, devfn)
#define for_each_pci_dev(pdev) while (((pdev) = pci_get_device(PCI_ANY_ID, PCI_ANY_ID, pdev)))

/* Enabling */

int pci_enable_device(struct pci_dev *pdev);
#define pci_enable_device_mem pci_enable_device
void pci_disable_device(struct pci_dev *pdev);
int pcim_enable_device(struct pci_dev *pdev);
void pcim_pin_device(struct pci_dev *pdev);
void pci_set_master(struct pci_dev *pdev);
void pci_clear_master(struct pci_dev *pdev);

/* Configuration space */

#define PCIBIOS_SUCCESSFUL 0
#define PCIBIOS_DEVICE_NOT_FOUND 0x86
#define PCIBIOS_BAD_REGISTER_NUMBER 0x87
#define PCI_ERROR_RESPONSE (~0ULL)
#define PCI_POSSIBLE_ERROR(value) ((value) == (__typeof__(value))PCI_ERROR_RESPONSE)

int pci_read_config_byte(const struct pci_dev *pdev, int offset, u8 *value);
int pci_read_config_word(const struct pci_dev *pdev, int offset, u16 *value);
int pci_read_config_dword(const struct pci_dev *pdev, int offset, u32 *value);
int pci_write_config_byte(const struct pci_dev *pdev, int offset, u8 value);
int pci_write_config_word(const struct pci_dev *pdev, int offset, u16 value);
int pci_write_config_dword(const struct pci_dev *pdev, int offset, u32 value);
u8 pci_find_capability(struct pci_dev *pdev, int id);
u8 pci_find_next_capability(struct pci_dev *pdev, u8 after, int id);
int pci_save_state(struct pci_dev *pdev);
void pci_restore_state(struct pci_dev *pdev);

static inline int pcibios_err_to_errno(int result)
{
	if (result == PCIBIOS_BAD_REGISTER_NUMBER)
		return -EFAULT;
	if (result == PCIBIOS_DEVICE_NOT_FOUND)
		return -ENODEV;
	return result > 0 ? -ERANGE : result;
}

/* BARs */

#define pci_resource_n(pdev, bar) (&(pdev)->resource[bar])
#define pci_resource_start(pdev, bar) ((pdev)->resource[bar].start)
#define pci_resource_end(pdev, bar) ((pdev)->resource[bar].end)
#define pci_resource_flags(pdev, bar) ((pdev)->resource[bar].flags)
#define pci_resource_len(pdev, bar) (pci_resource_end(pdev, bar) ? resource_size(pci_resource_n(pdev, bar)) : 0)
#define pci_bus_address pci_resource_start
/* A mask of BARs, in which only bit 0 can be set. */
static inline int pci_select_bars(const struct pci_dev *pdev, unsigned long kinds) { return !!(pdev->resource[0].flags & kinds); }

int pci_request_region(struct pci_dev *pdev, int bar, const char *name);
int pci_request_regions(struct pci_dev *pdev, const char *name);
int pci_request_selected_regions(struct pci_dev *pdev, int bars, const char *name);
void pci_release_region(struct pci_dev *pdev, int bar);
void pci_release_regions(struct pci_dev *pdev);
void pci_release_selected_regions(struct pci_dev *pdev, int bars);
#define pci_request_region_exclusive pci_request_region
#define pci_request_regions_exclusive pci_request_regions
#define pci_request_selected_regions_exclusive pci_request_selected_regions
#define pci_request_mem_regions pci_request_regions
#define pci_release_mem_regions pci_release_regions

/* A size of 0 means all of it. */
void __iomem *pci_iomap(struct pci_dev *pdev, int bar, unsigned long max_size);
void __iomem *pci_ioremap_bar(struct pci_dev *pdev, int bar);
void __iomem *pci_iomap_range(struct pci_dev *pdev, int bar, unsigned long offset, unsigned long max_size);
void pci_iounmap(struct pci_dev *pdev, void __iomem *address);
#define pci_iomap_wc pci_iomap
#define pci_iomap_wc_range pci_iomap_range
#define pci_ioremap_wc_bar pci_ioremap_bar

int pcim_request_region(struct pci_dev *pdev, int bar, const char *name);
int pcim_request_all_regions(struct pci_dev *pdev, const char *name);
void __iomem *pcim_iomap(struct pci_dev *pdev, int bar, unsigned long max_size);
void pcim_iounmap(struct pci_dev *pdev, void __iomem *address);
void __iomem *const *pcim_iomap_table(struct pci_dev *pdev);
int pcim_iomap_regions(struct pci_dev *pdev, int bars, const char *name);
void pcim_iounmap_regions(struct pci_dev *pdev, int bars);
/* These two fail with an error pointer, and not with NULL. */
void __iomem *pcim_iomap_region(struct pci_dev *pdev, int bar, const char *name);
void __iomem *pcim_iomap_range(struct pci_dev *pdev, int bar, unsigned long offset, unsigned long max_size);
#define pcim_iounmap_region(pdev, bar) pcim_iounmap_regions(pdev, 1 << (bar))
#define pcim_iomap_regions_request_all(pdev, bars, name) \
	((bars) ? pcim_iomap_regions(pdev, bars, name) : pcim_request_all_regions(pdev, name))

/* Interrupts */

#define PCI_IRQ_INTX 0x1
#define PCI_IRQ_LEGACY PCI_IRQ_INTX
#define PCI_IRQ_MSI 0x2
#define PCI_IRQ_MSIX 0x4
#define PCI_IRQ_AFFINITY 0x8
#define PCI_IRQ_ALL_TYPES (PCI_IRQ_INTX | PCI_IRQ_MSI | PCI_IRQ_MSIX)

int pci_alloc_irq_vectors(struct pci_dev *pdev, unsigned int least, unsigned int most, unsigned int kinds);
void pci_free_irq_vectors(struct pci_dev *pdev);
int pci_irq_vector(struct pci_dev *pdev, unsigned int index);
int pci_enable_msi(struct pci_dev *pdev);
void pci_disable_msi(struct pci_dev *pdev);
void pci_intx(struct pci_dev *pdev, int allow);
int pcim_intx(struct pci_dev *pdev, int allow);
#define pci_alloc_irq_vectors_affinity(pdev, least, most, kinds, affinity) pci_alloc_irq_vectors(pdev, least, most, kinds)
#define pci_enable_msi_range(pdev, least, most) pci_alloc_irq_vectors(pdev, least, most, PCI_IRQ_MSI)
#define pci_msi_enabled() 1
static inline bool pci_dev_msi_enabled(const struct pci_dev *pdev) { return pdev->msi_enabled; }
static inline int pci_msi_vec_count(const struct pci_dev *pdev) { return pdev->msi_cap ? 1 : -EINVAL; }

#define pci_request_irq(pdev, index, handler, thread_fn, dev_id, ...) ({ \
	char __irq_name[64]; \
	irq_handler_t __first = (handler); \
	snprintf(__irq_name, sizeof(__irq_name), __VA_ARGS__); \
	request_threaded_irq(pci_irq_vector(pdev, index), __first, thread_fn, \
			     IRQF_SHARED | (__first ? 0 : IRQF_ONESHOT), __irq_name, dev_id); \
})
#define pci_free_irq(pdev, index, dev_id) ((void)free_irq(pci_irq_vector(pdev, index), dev_id))

/* No device has MSI-X, PCI Express, SR-IOV, power states or a reset. These answer as Linux does for such a device. */

struct msix_entry {
	u32 vector;
	u16 entry;
};

static inline int pci_msix_vec_count(struct pci_dev *pdev) { return -EINVAL; }
static inline int pci_enable_msix_range(struct pci_dev *pdev, struct msix_entry *entries, int least, int most) { return -EINVAL; }
static inline int pci_enable_msix_exact(struct pci_dev *pdev, struct msix_entry *entries, int count) { return -EINVAL; }
static inline void pci_disable_msix(struct pci_dev *pdev) {}
static inline u16 pci_find_ext_capability(struct pci_dev *pdev, int id) { return 0; }
static inline int pcie_capability_read_word(struct pci_dev *pdev, int offset, u16 *value) { return *value = 0; }
static inline int pcie_capability_read_dword(struct pci_dev *pdev, int offset, u32 *value) { return *value = 0; }
static inline int pcie_capability_write_word(struct pci_dev *pdev, int offset, u16 value) { return 0; }
static inline int pcie_capability_set_word(struct pci_dev *pdev, int offset, u16 bits) { return 0; }
static inline int pcie_capability_clear_word(struct pci_dev *pdev, int offset, u16 bits) { return 0; }
static inline int pci_enable_pcie_error_reporting(struct pci_dev *pdev) { return -EIO; }
static inline int pci_disable_pcie_error_reporting(struct pci_dev *pdev) { return -EIO; }
static inline int pci_enable_sriov(struct pci_dev *pdev, int count) { return -ENOSYS; }
static inline void pci_disable_sriov(struct pci_dev *pdev) {}
static inline int pci_num_vf(struct pci_dev *pdev) { return 0; }
static inline int pci_reset_function(struct pci_dev *pdev) { return -ENOTTY; }
static inline int pci_set_power_state(struct pci_dev *pdev, pci_power_t state) { return state == PCI_D0 ? 0 : -EIO; }
static inline pci_power_t pci_choose_state(struct pci_dev *pdev, pm_message_t message) { return PCI_D0; }
static inline int pci_enable_wake(struct pci_dev *pdev, pci_power_t state, bool wake) { return wake ? -EINVAL : 0; }
#define pci_wake_from_d3(pdev, wake) pci_enable_wake(pdev, PCI_D3hot, wake)

/* Memory-write-invalidate is a hint, and its bit in the command register is fixed at 0. */
static inline int pci_set_mwi(struct pci_dev *pdev) { return 0; }
static inline void pci_clear_mwi(struct pci_dev *pdev) {}
#define pci_try_set_mwi pci_set_mwi
#define pcim_set_mwi pci_set_mwi

#include <linux/pci-dma-compat.h>
