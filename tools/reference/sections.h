/* The parts of the manual that are written from the tables in the code. */
#pragma once

#include <stdio.h>

void write_keys_markdown(FILE *out);
void write_keys_man(FILE *out);
void write_metrics_markdown(FILE *out);
void write_drops_markdown(FILE *out);
void write_commands_markdown(FILE *out);
void write_commands_man(FILE *out);
void write_commands_bash(FILE *out);

/* Escapes what roff would interpret, and sets `quoted` parts in bold. */
void write_roff(const char *text, FILE *out);
