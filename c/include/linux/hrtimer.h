/* Timers that are set in nanoseconds, and fire on the next microsecond. The function runs with interrupts off. */
#pragma once
#include <linux/timer.h>

enum hrtimer_restart { HRTIMER_NORESTART, HRTIMER_RESTART };

/* Only whether the time is relative matters here. */
enum hrtimer_mode {
	HRTIMER_MODE_ABS, HRTIMER_MODE_REL, HRTIMER_MODE_ABS_PINNED, HRTIMER_MODE_REL_PINNED,
	HRTIMER_MODE_ABS_SOFT, HRTIMER_MODE_REL_SOFT,
	HRTIMER_MODE_ABS_HARD = 8, HRTIMER_MODE_REL_HARD, HRTIMER_MODE_ABS_PINNED_HARD, HRTIMER_MODE_REL_PINNED_HARD,
};

struct hrtimer {
	struct __kmemu_tag tag;
	enum hrtimer_restart (*function)(struct hrtimer *timer);
	ktime_t _softexpires;
};

/* All the clocks read the same. */
#define hrtimer_setup(timer, callback, clock, mode) __kmemu_hrtimer_setup(timer, #timer, callback)
#define hrtimer_init(timer, clock, mode) hrtimer_setup(timer, NULL, clock, mode)
#define hrtimer_init_on_stack hrtimer_init
#define destroy_hrtimer_on_stack(timer) ((void)WARN_ON(hrtimer_active(timer)))

void __kmemu_hrtimer_setup(struct hrtimer *timer, const char *name, enum hrtimer_restart (*callback)(struct hrtimer *));
void hrtimer_start(struct hrtimer *timer, ktime_t time, enum hrtimer_mode mode);
#define hrtimer_start_range_ns(timer, time, slack, mode) hrtimer_start(timer, time, mode)
int hrtimer_cancel(struct hrtimer *timer);
int hrtimer_try_to_cancel(struct hrtimer *timer);
bool hrtimer_is_queued(struct hrtimer *timer);
bool hrtimer_callback_running(struct hrtimer *timer);

static inline bool hrtimer_active(struct hrtimer *timer) { return hrtimer_is_queued(timer) || hrtimer_callback_running(timer); }
static inline ktime_t hrtimer_get_expires(const struct hrtimer *timer) { return timer->_softexpires; }
static inline void hrtimer_set_expires(struct hrtimer *timer, ktime_t time) { timer->_softexpires = time; }
static inline void hrtimer_add_expires(struct hrtimer *timer, ktime_t time) { timer->_softexpires += time; }
#define hrtimer_add_expires_ns hrtimer_add_expires
static inline ktime_t hrtimer_get_remaining(const struct hrtimer *timer) { return timer->_softexpires - ktime_get(); }
static inline ktime_t hrtimer_cb_get_time(struct hrtimer *timer) { return ktime_get(); }
static inline void hrtimer_start_expires(struct hrtimer *timer, enum hrtimer_mode mode) { hrtimer_start(timer, timer->_softexpires, mode); }
#define hrtimer_restart(timer) hrtimer_start_expires(timer, HRTIMER_MODE_ABS)

/* Moves the expiry past `now` by whole intervals, and gives how many. */
static inline u64 hrtimer_forward(struct hrtimer *timer, ktime_t now, ktime_t interval)
{
	s64 step = interval > 0 ? interval : 1;
	u64 steps = now < timer->_softexpires ? 0 : (now - timer->_softexpires) / step + 1;

	timer->_softexpires += steps * step;
	return steps;
}
#define hrtimer_forward_now(timer, interval) hrtimer_forward(timer, ktime_get(), interval)
