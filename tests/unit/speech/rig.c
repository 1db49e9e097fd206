#include "tests/unit/speech/rig.h"

#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "dataplane/media/speech/rtcp.h"
#include "shared/clock.h"
#include "shared/sound_file.h"

#define START_MS 100000
#define SOUND_MS 10

struct speech_rig rig;
static char run_dir[] = "/tmp/trgw-speech-XXXXXX";

static void require(bool condition)
{
    if (!condition)
        abort();
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void remove_run_dir(void)
{
    rig_stop();
    nftw(run_dir, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void make_run_dir(void)
{
    struct sound_header header = {SOUND_FILE_MAGIC, SOUND_FILE_VERSION, .length_ms = SOUND_MS};
    char name[SOUND_NAME_SIZE];
    char path[PATH_MAX];

    require(mkdtemp(run_dir));
    atexit(remove_run_dir);
    speech_set_run_dir(run_dir);
    snprintf(path, sizeof(path), "%s/" SOUND_FOLDER, run_dir);
    mkdir(path, 0700);
    snprintf(path, sizeof(path), "%s/%s", run_dir, sound_file_name(RIG_SOUND, name));

    FILE *file = fopen(path, "w");
    require(file);
    fwrite(&header, sizeof(header), 1, file);
    for (size_t i = sizeof(header); i < sound_file_size(SOUND_MS); i++)
        fputc(0x10, file);
    fclose(file);
}

struct speech_format rig_format(enum codec codec)
{
    return (struct speech_format){
        .clock_rate = codec_clock_rate(codec),
        .mode_set = codec_is_amr(codec) ? amr_all_modes(codec) : 0,
        .codec = codec,
        .payload_type = (uint8_t)(96 + codec),
        .highest_mode = (uint8_t)(amr_mode_count(codec) - 1),
    };
}

void rig_add_format(unsigned place, struct speech_format format)
{
    struct speech_plan *plan = &rig.plans[place];

    plan->received.formats[plan->received.count++] = format;
    plan->sent.formats[plan->sent.count++] = format;
}

void rig_add_leg(unsigned place, enum codec codec)
{
    rig.session.states[place] = &rig.states[place];
    rig.session.plan.legs[place] = (struct leg){
        .termination_id = place + 1,
        .state = place + 1,
        .flags = LEG_RECEIVES | LEG_SENDS | LEG_RTP,
        .media.flags = MEDIA_NEEDED,
    };
    rig.plans[place] = (struct speech_plan){
        .termination_id = place + 1,
        .jitter_ms = 80,
        .max_redundancy_ms = MAX_PACKET_MS,
    };
    rig_add_format(place, rig_format(codec));
    for (unsigned other = 0; other < SESSION_MAX_LEGS; other++) {
        if (other == place || !rig.session.states[other])
            continue;
        rig.session.plan.legs[place].sources[other].heard = true;
        rig.session.plan.legs[other].sources[place].heard = true;
        rig.plans[place].treatments[other] = rig.plans[other].treatments[place] =
            rig.plans[other].sent.formats[0].codec == codec ? TREAT_RELAY : TREAT_TRANSCODE;
    }
}

static void set_clock(void)
{
    rig.session.now = ((uint64_t)(START_MS + rig.now_ms) * CLOCK_TICKS_PER_SECOND + 999) / 1000;
}

void rig_stop(void)
{
    if (rig.session.speech)
        speech_close(&rig.session);
}

void rig_start(enum codec a, enum codec b)
{
    static bool prepared;

    if (!prepared)
        make_run_dir();
    prepared = true;
    rig_stop();
    memset(&rig, 0, offsetof(struct speech_rig, sent));
    set_clock();
    rig_add_leg(A, a);
    rig_add_leg(B, b);
}

void rig_set_flags(uint32_t flags)
{
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        rig.session.plan.legs[place].media.flags = flags;
        rig.plans[place].linger_serial++;
    }
}

void rig_publish(void)
{
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++)
        if (rig.session.states[place])
            require(speech_plan_write(run_dir, place + 1, &rig.plans[place]));
    speech_update(&rig.session);
}

void rig_wait(unsigned ms)
{
    while (ms-- > 0) {
        rig.now_ms++;
        set_clock();
        if (rig.now_ms % MEDIA_TICK_MS == 0 && rig.session.speech && rig.session.speech_ticks)
            speech_tick(&rig.session);
    }
}

/* In memory of just its size, so that a sanitizer sees any reading past it. */
void rig_receive(unsigned place, unsigned path, const void *data, size_t length, uint8_t tos)
{
    struct media_packet packet = {
        .data = malloc(length ? length : 1),
        .length = (uint32_t)length,
        .path = (uint8_t)path,
        .tos = tos,
        .origin = (uint8_t)place,
    };

    require(packet.data);
    memcpy(packet.data, data, length);
    speech_receive(&rig.session, &packet);
    free(packet.data);
}

void rig_receive_rtp(unsigned place, const struct rtp_packet *packet)
{
    uint8_t data[2048];

    rtp_write_header(data, packet);
    memcpy(data + RTP_HEADER_SIZE, packet->payload, packet->payload_length);
    rig_receive(place, LEG_MEDIA, data, RTP_HEADER_SIZE + packet->payload_length, 0);
}

bool media_passes(const struct media_session *session, unsigned from, unsigned to, unsigned path)
{
    (void)path;
    return session->plan.legs[to].sources[from].heard;
}

bool media_can_send(const struct media_session *session, unsigned to, unsigned path)
{
    (void)path;
    return session->states[to];
}

/* Whatever goes in, what comes out must be RTP or RTCP. */
bool media_send(struct media_session *session, unsigned to, const struct media_packet *packet)
{
    struct rtcp_message message;

    (void)session;
    if (packet->path == LEG_RTCP) {
        require(rtcp_parse(packet->data, packet->length, 0, &message));
        rig.rtcp_count[to]++;
        return true;
    }

    struct sent_packet *sent = &rig.sent[to][rig.sent_count[to]++ % RIG_MAX_SENT];
    size_t kept = packet->length < sizeof(sent->data) ? packet->length : sizeof(sent->data);
    require(rtp_parse(packet->data, packet->length, &sent->rtp));
    sent->at_ms = rig.now_ms;
    sent->rtp.payload = (uint8_t *)memcpy(sent->data, packet->data, kept) + RTP_HEADER_SIZE;
    return true;
}

void media_relay(struct media_session *session, const struct media_packet *packet)
{
    (void)session, (void)packet;
}

void media_count_forwarded(struct media_session *session, const struct media_packet *packet)
{
    (void)session, (void)packet;
}

void media_count_drop(struct media_session *session, unsigned place, unsigned path,
                      enum drop_reason reason)
{
    (void)session, (void)place, (void)path;
    rig.drops[reason]++;
}

bool media_post_event(struct media_session *session, unsigned place, struct leg_event *event)
{
    (void)session, (void)place;
    if (rig.ring_is_full)
        return false;
    rig.event_kinds[rig.event_count % RIG_MAX_EVENTS] = event->kind;
    memcpy(&rig.events[rig.event_count++ % RIG_MAX_EVENTS], event->detail,
           sizeof(struct media_event));
    return true;
}
