/*
 * A fuzz target is NAME.c here, with these three functions, and a line in meson.build. It runs
 * under libFuzzer (scripts/fuzz), and as a unit test on its seeds and on changed copies of them.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Called once, first. */
void fuzz_setup(void);
/* Gives each valid example to fuzz_seed. */
void fuzz_make_seeds(void);
/* Must leave nothing behind that changes what the next input does. */
void fuzz_one(const uint8_t *data, size_t size);

void fuzz_seed(const void *data, size_t size);
void fuzz_seed_text(const char *text);

_Noreturn void fuzz_fail(const char *file, int line, const char *what);

#define fuzz_require(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))
