/*
 * usage: speech-bench AMR|AMR-WB library CALLS SECONDS
 *        speech-bench AMR|AMR-WB feed CALLS_FILE SECONDS INTERFACE_A INTERFACE_B
 *        speech-bench costs
 *
 * `library` prints how many calls one CPU would transcode with the bare libraries. `feed` talks on
 * every call in real time, A-law on side A and octet-aligned AMR on side B, with the calls spread
 * evenly over the 20 ms. `costs` prints the microseconds that a second takes in each codec.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

#include "benchmarks/peers/feeder.h"
#include "benchmarks/speech/chain.h"
#include "dataplane/media/speech/codec.h"
#include "dataplane/media/speech/rtp.h"
#include "shared/clock.h"

#define MOST_CALLS 1000
#define FRAMES_PER_SECOND 50
#define FRAME_NS 20000000
#define PCMA_TYPE 8
#define AMR_TYPE 96
#define COST_FRAMES 1000

static struct clip clip;

static double cpu_seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void run_library(unsigned long calls, double seconds)
{
    static struct chain *chains[MOST_CALLS];
    unsigned frames = 0;

    if (calls == 0 || calls > MOST_CALLS)
        errx(2, "1 to %d calls", MOST_CALLS);
    for (unsigned call = 0; call < calls; call++)
        chains[call] = chain_open(clip.wide);

    double start = cpu_seconds();
    for (; cpu_seconds() - start < seconds; frames++)
        for (unsigned call = 0; call < calls; call++)
            chain_run(chains[call], &clip, frames + call);
    printf("%f\n", (double)frames * (double)calls / FRAMES_PER_SECOND / (cpu_seconds() - start));
}

static void send_frame(int fd, const struct plan_leg *leg, unsigned side, uint32_t call,
                       uint32_t number)
{
    uint8_t packet[RTP_HEADER_SIZE + ALAW_FRAME] = {[RTP_HEADER_SIZE] = AMR_NO_REQUEST << 4};
    uint8_t frame[FRAME_MAX];
    unsigned position = (number + call) % CLIP_FRAMES;

    rtp_write_header(packet, &(struct rtp_packet){
                                 .ssrc = 2 * call + side + 1,
                                 .timestamp = number * (side && clip.wide ? 320 : 160),
                                 .sequence = (uint16_t)number,
                                 .payload_type = side ? AMR_TYPE : PCMA_TYPE,
                             });
    if (side)
        memcpy(packet + RTP_HEADER_SIZE + 1, clip.amr[position], clip.amr_size);
    else
        memcpy(packet + RTP_HEADER_SIZE, clip.alaw[position], ALAW_FRAME);

    struct frame_fields fields = {
        .source_mac = {{2, 0, 0, 0, 0xbe, (uint8_t)side}},
        .destination_mac = FEEDER_PEER_MAC,
        .source = leg->remote,
        .destination = leg->local,
        .ttl = 64,
        .trailer = packet,
        .trailer_size = RTP_HEADER_SIZE + (side ? 1 + clip.amr_size : ALAW_FRAME),
    };
    if (send(fd, frame, frame_build(frame, &fields), 0) < 0)
        err(1, "send");
}

static void feed(const char *calls_file, double seconds, char **interfaces)
{
    struct failure failure;
    struct plan_settings settings = {.payload_size = PLAN_G711_PAYLOAD, .device = PLAN_PROXY};
    struct plan *plan = plan_load(calls_file, &settings, &failure);
    int sockets[SIDES] = {feeder_open_interface(interfaces[0], 0),
                          feeder_open_interface(interfaces[1], 0)};
    uint64_t start = clock_now_ns();

    if (!plan)
        errx(1, "%s", failure.text);
    for (uint32_t number = 0; number < seconds * FRAMES_PER_SECOND; number++) {
        for (uint32_t turn = 0; turn < SIDES * plan->call_count; turn++) {
            uint64_t due = start + (uint64_t)number * FRAME_NS +
                           (uint64_t)turn * FRAME_NS / SIDES / plan->call_count;
            struct timespec until = {(time_t)(due / 1000000000), (long)(due % 1000000000)};

            clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
            send_frame(sockets[turn % SIDES], &plan->calls[turn / SIDES].legs[turn % SIDES],
                       turn % SIDES, turn / SIDES, number);
        }
    }
    plan_free(plan);
}

static double microseconds_a_second(double *since)
{
    double spent = cpu_seconds() - *since;

    *since += spent;
    return spent * 1e6 * FRAMES_PER_SECOND / COST_FRAMES;
}

static void print_costs(uint8_t codec, int16_t (*samples)[MAX_FRAME_SAMPLES])
{
    static struct amr_frame frames[CLIP_FRAMES];
    static uint8_t octets[CLIP_FRAMES][ALAW_FRAME];
    int16_t decoded[MAX_FRAME_SAMPLES];
    struct encoder encoder = {0};
    struct decoder decoder = {0};

    if (!encoder_open(&encoder, codec, false) || !decoder_open(&decoder, codec))
        errx(1, "no memory");

    double since = cpu_seconds();
    for (unsigned i = 0, at = 0; i < COST_FRAMES; at = ++i % CLIP_FRAMES) {
        if (codec_is_amr(codec))
            encode_amr_frame(&encoder, amr_mode_count(codec) - 1, samples[at], &frames[at]);
        else
            encode_octets(&encoder, samples[at], codec_sample_rate(codec) / FRAMES_PER_SECOND,
                          octets[at]);
    }
    printf("%-7s encoding %6.0f", codec_name(codec), microseconds_a_second(&since));
    for (unsigned i = 0, at = 0; i < COST_FRAMES; at = ++i % CLIP_FRAMES) {
        if (codec_is_amr(codec))
            decode_amr_frame(&decoder, &frames[at], decoded);
        else
            decode_octets(&decoder, octets[at], ALAW_FRAME, decoded);
    }
    printf("  decoding %5.0f\n", microseconds_a_second(&since));
    encoder_close(&encoder);
    decoder_close(&decoder);
}

static void run_costs(void)
{
    static int16_t narrow[CLIP_FRAMES][MAX_FRAME_SAMPLES];
    static int16_t wide[CLIP_FRAMES][MAX_FRAME_SAMPLES];
    struct decoder alaw = {0};
    struct resampler resampler = {0};

    if (!decoder_open(&alaw, CODEC_PCMA))
        errx(1, "no memory");
    for (unsigned i = 0; i < CLIP_FRAMES; i++)
        decode_octets(&alaw, clip.alaw[i], ALAW_FRAME, narrow[i]);

    double since = cpu_seconds();
    for (unsigned i = 0; i < COST_FRAMES; i++)
        resample(&resampler, NARROW_RATE, narrow[i % CLIP_FRAMES], ALAW_FRAME,
                 wide[i % CLIP_FRAMES]);
    printf("resampling %.0f\n", microseconds_a_second(&since));
    for (uint8_t codec = CODEC_PCMU; codec_is_speech(codec); codec++)
        print_costs(codec, codec_sample_rate(codec) == WIDE_RATE ? wide : narrow);
    decoder_close(&alaw);
    resampler_close(&resampler);
}

int main(int argc, char **argv)
{
    clip_make(&clip, argc > 1 && strcmp(argv[1], "AMR-WB") == 0);
    if (argc == 2 && strcmp(argv[1], "costs") == 0)
        run_costs();
    else if (argc == 5 && strcmp(argv[2], "library") == 0)
        run_library(strtoul(argv[3], NULL, 10), strtod(argv[4], NULL));
    else if (argc == 7 && strcmp(argv[2], "feed") == 0)
        feed(argv[3], strtod(argv[4], NULL), argv + 5);
    else
        errx(2, "usage: CODEC library CALLS SECONDS | CODEC feed FILE SECONDS A B | costs");
    return 0;
}
