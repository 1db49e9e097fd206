/*
 * run_dir/control.sock. A request is one line of JSON, {"command": NAME, ...}, and so is its
 * answer, which has an "error" if it failed. After "trace" a line follows for each H.248 message.
 */
#pragma once

#include "controlplane/gateway.h"

struct control_socket;

struct control_socket *control_socket_open(struct gateway *gateway, struct failure *failure);
void control_socket_close(struct control_socket *control);
