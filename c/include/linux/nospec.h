/* Keeps an index in range even for a processor that guesses. This one never does. */
#pragma once
#define array_index_nospec(index, size) ({ __auto_type __guessed = (index); (unsigned long)__guessed < (size) ? __guessed : 0; })
