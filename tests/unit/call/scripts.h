/* Requests that reach most of the call layer. Each script starts without calls, and succeeds. */
#pragma once

struct call_script {
    const char *profile;     /* NULL ends the scripts */
    const char *requests[6]; /* actions in text, up to a NULL */
};

extern const struct call_script call_scripts[];
