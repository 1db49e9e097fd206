#include "dataplane/slowpath/pcapng.h"

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    VERSION_1_0 = 1,
    LINK_ETHERNET = 1,

    OPTION_COMMENT = 1,
    OPTION_INTERFACE_NAME = 2,
    OPTION_TIME_RESOLUTION = 9,
    OPTION_PACKET_FLAGS = 2,
    OPTION_DROP_COUNT = 4,

    NANOSECONDS = 9,
    FLAG_INBOUND = 1,
    FLAG_OUTBOUND = 2,
};

struct block {
    uint8_t body[CAPTURE_LARGEST_FRAME + 256];
    uint32_t length;
};

static void put(struct block *block, const void *bytes, size_t size)
{
    size_t padded = round_up(size, 4);

    memcpy(block->body + block->length, bytes, size);
    memset(block->body + block->length + size, 0, padded - size);
    block->length += (uint32_t)padded;
}

static void put_word(struct block *block, uint32_t word)
{
    put(block, &word, sizeof(word));
}

static void put_option(struct block *block, uint16_t code, const void *value, size_t size)
{
    put_word(block, code | (uint32_t)size << 16);
    put(block, value, size);
}

/* Ends the options, and empties the block. */
static void write_block(FILE *out, uint32_t type, struct block *block)
{
    put_word(block, 0);

    uint32_t frame[] = {type, block->length + 3 * (uint32_t)sizeof(uint32_t)};
    fwrite(frame, sizeof(frame), 1, out);
    fwrite(block->body, block->length, 1, out);
    fwrite(&frame[1], sizeof(frame[1]), 1, out);
    block->length = 0;
}

void pcapng_write_header(FILE *out, const struct port *ports, unsigned port_count)
{
    struct block block = {0};

    put_word(&block, BYTE_ORDER_MAGIC);
    put_word(&block, VERSION_1_0);
    put(&block, &(int64_t){-1}, sizeof(int64_t)); /* the section's length is not known */
    write_block(out, BLOCK_SECTION, &block);

    for (unsigned i = 0; i < port_count; i++) {
        const char *name = ports[i].config->name;

        put_word(&block, LINK_ETHERNET);
        put_word(&block, CAPTURE_LARGEST_FRAME);
        put_option(&block, OPTION_INTERFACE_NAME, name, strlen(name));
        put_option(&block, OPTION_TIME_RESOLUTION, &(uint8_t){NANOSECONDS}, 1);
        write_block(out, BLOCK_INTERFACE, &block);
    }
}

void pcapng_write_frame(FILE *out, const struct capture_record *record, const void *frame)
{
    bool received = record->direction == CAPTURE_RECEIVED;
    const char *comment = received ? "before rewriting" : "after rewriting";
    struct block block;

    block.length = 0;
    put_word(&block, record->port);
    put_word(&block, (uint32_t)(record->time_ns >> 32));
    put_word(&block, (uint32_t)record->time_ns);
    put_word(&block, record->length);
    put_word(&block, record->length);
    put(&block, frame, record->length);
    put_option(&block, OPTION_COMMENT, comment, strlen(comment));
    put_option(&block, OPTION_PACKET_FLAGS, &(uint32_t){received ? FLAG_INBOUND : FLAG_OUTBOUND},
               sizeof(uint32_t));
    if (record->lost_before)
        put_option(&block, OPTION_DROP_COUNT, &(uint64_t){record->lost_before}, sizeof(uint64_t));
    write_block(out, BLOCK_PACKET, &block);
}
