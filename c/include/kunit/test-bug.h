/* Lets the code under test reach the case that is running. */
#pragma once
#include <kunit/test.h>
