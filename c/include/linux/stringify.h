/* Makes a string of its arguments, once they are expanded. */
#pragma once

#define __kmemu_quote(...) #__VA_ARGS__
#define __stringify(...) __kmemu_quote(__VA_ARGS__)
