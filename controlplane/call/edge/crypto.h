/* SRTP keys in a=crypto (RFC 4568). No refusal quotes anything that could be a key. */
#pragma once

#include "controlplane/call/edge/attributes.h"

#define KEY_TEXT_SIZE (4 * ((SRTP_LONGEST_KEY + 2) / 3) + 1)

/* Writes an a=crypto of Local, with a $ replaced. One of an unknown suite is left out. */
bool crypto_answer(struct local_writer *writer, struct h248_text value);
/* Refuses a description whose a=crypto lines are broken, or all of unknown suites. */
bool crypto_check(struct h248_text sdp, struct refusal *refusal);
/* The first pair with one suite and tag, or else with one suite, or else the first of each. */
void crypto_choose(const struct stream *stream, struct leg_key *sending, struct leg_key *receiving);

const char *crypto_suite_name(uint8_t suite);
/* Random characters of the Base64 alphabet, which is also ICE's, and a NUL. */
void random_base64(char *text, size_t count);
