/* The saved state file: whatever it holds, the calls taken over can be audited and released. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "controlplane/state/store_format.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/call/rig.h"
#include "tests/unit/call/scripts.h"

#define MOST_BYTES 65536

static union {
    struct store_header header;
    char bytes[MOST_BYTES];
} image;

void fuzz_setup(void)
{
    call_rig_open();
    atexit(call_rig_close);
}

static void seed_current_state(void)
{
    int file = open(call_rig_path(SAVED_STATE_FILE), O_RDONLY | O_CLOEXEC);

    fuzz_require(file >= 0 && read(file, &image, sizeof(image)) >= (ssize_t)image.header.end);
    close(file);
    fuzz_seed(&image, image.header.end);
}

void fuzz_make_seeds(void)
{
    for (const struct call_script *script = call_scripts; script->profile; script++) {
        call_rig_wipe();
        fuzz_require(call_rig_start());
        call_rig_use(h248_text_of(script->profile));
        for (const char *const *actions = script->requests; *actions; actions++) {
            call_rig_run(*actions);
            seed_current_state();
        }
    }
}

/* Without right checksums, hardly any input would get as far as the records. */
static void mend_checksums(size_t size)
{
    struct store_totals totals = {0};

    for (size_t at = sizeof(image.header); at + sizeof(struct store_block) <= size;) {
        struct store_block *block = (struct store_block *)(image.bytes + at);

        if (at >= image.header.end || block->size_class >= STORE_SIZE_CLASSES)
            break;
        if (store_block_is_live(block, image.header.committed) &&
            block->length <= size - at - sizeof(*block)) {
            block->checksum = store_block_checksum(block);
            totals.records++;
            totals.checksum_sum += block->checksum;
        }
        at += store_block_size(block->size_class);
    }
    image.header.totals[image.header.committed % 2] = totals;
}

static void write_state(size_t size)
{
    int file = open(call_rig_path(SAVED_STATE_FILE), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

    fuzz_require(file >= 0 && write(file, &image, size) == (ssize_t)size);
    close(file);
}

static void use_the_calls(const char *profile)
{
    call_rig_use(h248_text_of(profile));
    if (virtual_gateway_context_count(call_rig.gateway) == 0)
        return;
    call_rig.now_ms += 60000;
    call_rig_settle();
    call_rig_run("C=*{AV=*{AT{M,E}}}");
    call_rig_run("C=*{MF=*{M{O{MO=SR}}}}");
    call_rig_run("C=${A=${M{L{c=IN IP4 $\nm=audio $ RTP/AVP 8}}}}");
    fuzz_require(!call_rig_disagreement());
    fuzz_require(virtual_gateway_release_all(call_rig.calls, call_rig.gateway));
    call_rig_settle();
}

void fuzz_one(const uint8_t *data, size_t size)
{
    if (size > MOST_BYTES)
        return;
    memcpy(&image, data, size);
    store_image_damage(&image, size);
    if (size >= sizeof(image.header))
        mend_checksums(size);
    call_rig_wipe();
    write_state(size);
    if (!call_rig_start()) {
        fuzz_require(image.header.version != STORE_FORMAT_VERSION);
        return;
    }
    fuzz_require(!call_rig_disagreement());
    for (unsigned i = 0; i < call_rig.config->controller_count; i++)
        use_the_calls(call_rig.config->controllers[i].profile);
    fuzz_require(calls_context_count(call_rig.calls) == 0 && !call_rig_disagreement());
}
