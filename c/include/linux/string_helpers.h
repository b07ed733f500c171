/* Another way to <linux/string_choices.h>. */
#pragma once
#include <linux/string_choices.h>
