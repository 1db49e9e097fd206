/* MSRP's a=path (RFC 4975). */
#pragma once

#include "controlplane/call/edge/attributes.h"

/* Writes the a=path of Local, with a $ for host, port or session replaced. */
bool paths_answer(struct local_writer *writer, struct h248_text value);
/* What the messages that a stream sends are to say: To-Path from Remote, From-Path from Local. */
bool paths_read(const struct stream *stream, struct msrp_paths *paths, struct refusal *refusal);
