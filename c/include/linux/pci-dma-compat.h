/* The DMA calls under the names that they had for PCI until Linux 5.18. */
#pragma once
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>

#define PCI_DMA_BIDIRECTIONAL DMA_BIDIRECTIONAL
#define PCI_DMA_TODEVICE DMA_TO_DEVICE
#define PCI_DMA_FROMDEVICE DMA_FROM_DEVICE
#define PCI_DMA_NONE DMA_NONE

#define __kmemu_pci_device(pdev) (&((struct pci_dev *)(pdev))->dev)
#define pci_alloc_consistent(pdev, size, dma) dma_alloc_coherent(__kmemu_pci_device(pdev), size, dma, GFP_ATOMIC)
#define pci_zalloc_consistent pci_alloc_consistent
#define pci_free_consistent(pdev, ...) dma_free_coherent(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_set_dma_mask(pdev, ...) dma_set_mask(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_set_consistent_dma_mask(pdev, ...) dma_set_coherent_mask(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_dma_mapping_error(pdev, ...) dma_mapping_error(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_map_single(pdev, ...) dma_map_single(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_unmap_single(pdev, ...) dma_unmap_single(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_map_page(pdev, ...) dma_map_page(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_unmap_page(pdev, ...) dma_unmap_page(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_map_sg(pdev, ...) dma_map_sg(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_unmap_sg(pdev, ...) dma_unmap_sg(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_dma_sync_single_for_cpu(pdev, ...) dma_sync_single_for_cpu(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_dma_sync_single_for_device(pdev, ...) dma_sync_single_for_device(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_dma_sync_sg_for_cpu(pdev, ...) dma_sync_sg_for_cpu(__kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_dma_sync_sg_for_device(pdev, ...) dma_sync_sg_for_device(__kmemu_pci_device(pdev), __VA_ARGS__)

#define pci_pool dma_pool
#define pci_pool_create(name, pdev, ...) dma_pool_create(name, __kmemu_pci_device(pdev), __VA_ARGS__)
#define pci_pool_destroy dma_pool_destroy
#define pci_pool_alloc dma_pool_alloc
#define pci_pool_zalloc dma_pool_zalloc
#define pci_pool_free dma_pool_free
