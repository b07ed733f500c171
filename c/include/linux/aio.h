/* Another way to <linux/fs.h>, for struct kiocb. */
#pragma once
#include <linux/fs.h>
