/* Hints, which this processor has no use for. */
#pragma once
#define prefetch(address) ((void)(address))
#define prefetchw prefetch
