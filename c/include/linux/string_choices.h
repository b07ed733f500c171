/* Words for a truth value. */
#pragma once
#define str_yes_no(value) ((value) ? "yes" : "no")
#define str_on_off(value) ((value) ? "on" : "off")
#define str_true_false(value) ((value) ? "true" : "false")
#define str_enabled_disabled(value) ((value) ? "enabled" : "disabled")
#define str_enable_disable(value) ((value) ? "enable" : "disable")
#define str_read_write(value) ((value) ? "read" : "write")
#define str_plural(count) ((count) == 1 ? "" : "s")
