/* Makes the heap and the store run out. The linker sends the gateway's calls here (--wrap). */
#pragma once

#include <stdint.h>

/* N makes the Nth allocation from now fail, once. */
extern uint32_t scarcity_countdown;
