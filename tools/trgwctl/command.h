/* What every command of trgwctl is given, and how it ends. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "shared/util.h"

enum exit_status {
    EXIT_OK = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
};

/* A number that is 0, or a text that is NULL, was not given. */
struct options {
    const char *config_path;
    bool json;
    uint32_t context_id;

    const char *address;
    const char *controller;
    const char *output_path;
    const char *root;
    uint64_t after;
    uint64_t count;
    uint64_t limit;
    uint64_t port;
    uint64_t duration_ms;
    uint64_t interval_ms;
    bool all;
    bool check;
    bool dry_run;
    bool undo;
    bool wait;
};

typedef enum exit_status command_function(const struct options *options);

command_function command_capture;
command_function command_check;
command_function command_context;
command_function command_contexts;
command_function command_controllers;
command_function command_doctor;
command_function command_drain;
command_function command_drops;
command_function command_metrics;
command_function command_neighbours;
command_function command_ports;
command_function command_realms;
command_function command_reload;
command_function command_resume;
command_function command_setup;
command_function command_status;
command_function command_top;
command_function command_trace;

/* Writes "trgwctl: TEXT" on stderr. Always returns EXIT_FAILED. */
enum exit_status complain(const char *format, ...) PRINTF_LIKE(1);
