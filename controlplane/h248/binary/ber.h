/* The octets of BER (X.690) that both directions use, and the SDP tags of H.248.1 Annex C.11. */
#pragma once

#define BER_BOOLEAN 0x01
#define BER_INTEGER 0x02
#define BER_OCTET_STRING 0x04
#define BER_ENUMERATED 0x0a
#define BER_UTF8_STRING 0x0c
#define BER_IA5_STRING 0x16
#define BER_SEQUENCE 0x30

#define BER_CONSTRUCTED 0x20
#define BER_LONG_TAG 0x1f
#define BER_LONG_LENGTH 0x80

/* Field n of a SEQUENCE, or alternative n of a CHOICE: a simple value, or one with parts. */
#define FIELD(n) (0x80U | (n))
#define GROUP(n) (FIELD(n) | BER_CONSTRUCTED)

#define SDP_FIRST_TAG 0xb001U
#define SDP_LETTERS "vosiuepcbzkatrm" /* in the order of their tags */
#define SDP_ITEM_PREFIX "a=h248item:"

#define MAX_PRIORITY 15
#define MAX_TWO_DIGITS 99
#define MAX_DEVICE_NAME 64
#define MAX_PROFILE 67
