/* Marks a function that never returns. */
#pragma once

#define noreturn _Noreturn
