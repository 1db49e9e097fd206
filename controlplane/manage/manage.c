#include "controlplane/manage/manage.h"

#include <stdlib.h>
#include <string.h>

#include "controlplane/manage/control_socket.h"
#include "controlplane/manage/http.h"
#include "shared/log.h"

struct manage {
    struct gateway *gateway;
    struct control_socket *control;
    struct metrics_http *http;
    struct host_port http_address;
};

static bool move_http(struct manage *manage, struct failure *failure)
{
    const struct host_port *wanted = &gateway_config(manage->gateway)->metrics;
    struct host_port old = manage->http_address;
    struct failure again;

    if (manage->http && old.port == wanted->port && strcmp(old.host, wanted->host) == 0)
        return true;

    /* The old one goes first, because the two may overlap, as 0.0.0.0 and 127.0.0.1 do. */
    bool was_listening = manage->http != NULL;
    metrics_http_close(manage->http);
    manage->http = wanted->host[0] ? metrics_http_open(manage->gateway, wanted, failure) : NULL;
    if (manage->http || !wanted->host[0]) {
        manage->http_address = *wanted;
        return true;
    }
    if (was_listening)
        manage->http = metrics_http_open(manage->gateway, &old, &again);
    return false;
}

struct manage *manage_open(struct gateway *gateway, struct failure *failure)
{
    struct manage *manage = calloc(1, sizeof(*manage));

    if (!manage) {
        fail(failure, "out of memory");
        return NULL;
    }
    manage->gateway = gateway;
    if (!move_http(manage, failure)) {
        if (gateway_config(gateway)->metrics_configured) {
            manage_close(manage);
            return NULL;
        }
        log_warning("%s; going on without it", failure->text);
    }
    manage->control = control_socket_open(gateway, failure);
    if (!manage->control) {
        manage_close(manage);
        return NULL;
    }
    return manage;
}

void manage_close(struct manage *manage)
{
    if (!manage)
        return;
    control_socket_close(manage->control);
    metrics_http_close(manage->http);
    free(manage);
}

void manage_reconfigure(struct manage *manage)
{
    struct failure failure;

    if (!move_http(manage, &failure))
        log_warning("%s", failure.text);
}
