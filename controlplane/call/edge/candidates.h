/* ICE in SDP (RFC 8839): credentials and candidates. */
#pragma once

#include "controlplane/call/edge/attributes.h"

/* These write a line of Local with each $ replaced. `components` has a bit for each one written. */
void candidates_answer_credential(struct local_writer *writer, struct attribute attribute);
bool candidates_answer(struct local_writer *writer, struct h248_text value, unsigned *components);

/* Of a stream on which the gateway is the agent. Fills in the credentials and the candidates. */
bool candidates_read(const struct stream *stream, struct leg_ice *ice, struct refusal *refusal);
