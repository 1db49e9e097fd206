#include "controlplane/transport/transport.h"

#include "controlplane/transport/sctp_stack.h"

struct transport *transport_open(struct loop *loop, const struct config *config,
                                 const struct controller_config *controller,
                                 const struct transport_listener *listener, struct failure *failure)
{
    if (controller->transport == CONTROLLER_TRANSPORT_UDP)
        return udp_open(loop, config, controller, listener, failure);
    return sctp_open(loop, config, controller, listener, failure);
}

void transports_finish(void)
{
    user_sctp_finish();
}

void socket_enlarge_buffers(int socket, int bytes)
{
    if (setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)) != 0)
        setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
    if (setsockopt(socket, SOL_SOCKET, SO_SNDBUFFORCE, &bytes, sizeof(bytes)) != 0)
        setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof(bytes));
}
