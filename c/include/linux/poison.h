/* What the links of a deleted list entry hold. To follow one faults. */
#pragma once

#define LIST_POISON1 ((void *)0x100)
#define LIST_POISON2 ((void *)0x122)
