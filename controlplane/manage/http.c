#include "controlplane/manage/http.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <netdb.h>
#include <string.h>

#include "controlplane/manage/metrics.h"
#include "controlplane/manage/views.h"

#define MOST_CONNECTIONS 32
#define HEADERS_LIMIT 8192
#define IDLE_TIMEOUT_S 10

struct metrics_http {
    struct gateway *gateway;
    struct evhttp *http;
    /*
     * evhttp has no limit on connections, and they must not use up the process's descriptors. So
     * we hold on to the latest ones, and end the oldest to make room.
     */
    struct bufferevent *connections[MOST_CONNECTIONS];
    unsigned oldest;
};

static void end_connection(struct bufferevent *connection)
{
    if (!connection)
        return;
    shutdown(bufferevent_getfd(connection), SHUT_RDWR);
    bufferevent_decref(connection);
}

static struct bufferevent *new_connection(struct event_base *base, void *user)
{
    struct metrics_http *server = user;
    struct bufferevent *connection = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);

    if (!connection)
        return NULL;
    bufferevent_incref(connection);
    end_connection(server->connections[server->oldest]);
    server->connections[server->oldest] = connection;
    server->oldest = (server->oldest + 1) % MOST_CONNECTIONS;
    return connection;
}

static void serve(struct evhttp_request *request, void *user)
{
    const struct metrics_http *server = user;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    struct evbuffer *body = evhttp_request_get_output_buffer(request);

    /* One request for each connection, so that none can queue up more. */
    evhttp_add_header(headers, "Connection", "close");
    evhttp_add_header(headers, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
    if (!path || strcmp(path, "/metrics") != 0) {
        evbuffer_add_printf(body, "The metrics are at /metrics.\n");
        evhttp_send_reply(request, HTTP_NOTFOUND, "Not Found", NULL);
        return;
    }

    json_t *source = view_for_metrics(server->gateway);
    metrics_as_text(source, body);
    json_decref(source);
    evhttp_send_reply(request, HTTP_OK, "OK", NULL);
}

/* Sets errno on failure. */
static bool listen_at(struct metrics_http *server, const struct host_port *address)
{
    struct addrinfo wanted = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    struct addrinfo *found;
    char port[8];

    snprintf(port, sizeof(port), "%u", address->port);
    if (getaddrinfo(address->host, port, &wanted, &found) != 0) {
        errno = EADDRNOTAVAIL;
        return false;
    }

    struct evconnlistener *listener =
        evconnlistener_new_bind(gateway_event_base(server->gateway), NULL, NULL,
                                LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
                                MOST_CONNECTIONS, found->ai_addr, (int)found->ai_addrlen);
    freeaddrinfo(found);
    if (listener && evhttp_bind_listener(server->http, listener))
        return true;
    if (listener)
        evconnlistener_free(listener);
    return false;
}

struct metrics_http *metrics_http_open(struct gateway *gateway, const struct host_port *address,
                                       struct failure *failure)
{
    struct metrics_http *server = calloc(1, sizeof(*server));

    if (server)
        *server = (struct metrics_http){gateway, evhttp_new(gateway_event_base(gateway))};
    if (!server || !server->http || !listen_at(server, address)) {
        fail(failure, "%s: metrics: cannot listen on %s port %u: %s", gateway_config(gateway)->path,
             address->host, address->port, strerror(errno));
        metrics_http_close(server);
        return NULL;
    }
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET);
    evhttp_set_max_headers_size(server->http, HEADERS_LIMIT);
    evhttp_set_max_body_size(server->http, 0);
    evhttp_set_timeout(server->http, IDLE_TIMEOUT_S);
    evhttp_set_bevcb(server->http, new_connection, server);
    evhttp_set_gencb(server->http, serve, server);
    return server;
}

void metrics_http_close(struct metrics_http *server)
{
    if (!server)
        return;
    if (server->http)
        evhttp_free(server->http);
    for (size_t i = 0; i < MOST_CONNECTIONS; i++)
        end_connection(server->connections[i]);
    free(server);
}
