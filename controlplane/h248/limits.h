/* What the decoders accept. Input past a limit is refused as soon as the limit is reached. */
#pragma once

#define H248_MIN_VERSION 1
#define H248_MAX_VERSION 3

#define H248_MAX_MESSAGE_SIZE 65535 /* octets; beyond: 400 */
#define H248_MAX_TRANSACTIONS 64    /* in one message; beyond: 413 */

/* Beyond these: the syntax error of the enclosing command, action or transaction. */
#define H248_MAX_LIST_LENGTH 4096 /* actions, commands, properties, values: any one list */
#define H248_MAX_STREAMS 256      /* in a Media descriptor */
#define H248_MAX_EMBEDDING 4      /* Events descriptors within each other */
#define H248_MAX_BER_DEPTH 48     /* constructed values within each other */
#define H248_MAX_WILDCARDS 8      /* wildcard octets of a binary termination id */
#define H248_MAX_NAME_LENGTH 255  /* a name in text; the standard stops at 64 */

/* Holds the largest message and its reply. Pages that no message has needed are never touched. */
#define H248_ARENA_SIZE ((size_t)16 << 20)
