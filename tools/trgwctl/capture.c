/*
 * Copies trgw-dp's pcapng stream of one context's flows to a file. When the context gains or loses
 * a flow the capture starts afresh, and the file goes on with a new pcapng section.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "shared/clock.h"
#include "tools/trgwctl/client.h"
#include "tools/trgwctl/output.h"

#define FOLLOW_INTERVAL_MS 50
#define FLUSH_TIMEOUT_MS 5000
#define REQUEST_SIZE 2048
#define BLOCK_HEADER_SIZE 8
#define ENHANCED_PACKET_BLOCK 6

struct capture {
    const struct options *options;
    struct client control;
    struct client data;
    char request[REQUEST_SIZE]; /* names the flows being captured */
    FILE *file;
    uint64_t packets;
    const char *ending; /* why it is over, or NULL */
    bool failed;
};

static bool is_full(const struct capture *capture)
{
    return capture->options->count && capture->packets >= capture->options->count;
}

static void give_up(struct capture *capture, const char *why)
{
    capture->ending = why;
    capture->failed = true;
}

/* Only whole blocks are written, so the file is readable whenever it ends. */
static void write_blocks(struct capture *capture)
{
    struct client *data = &capture->data;
    uint32_t header[2]; /* type and length, in this machine's byte order */

    while (data->end - data->start >= BLOCK_HEADER_SIZE) {
        memcpy(header, data->buffer + data->start, sizeof(header));
        if (header[1] < BLOCK_HEADER_SIZE) {
            give_up(capture, "trgw-dp sent a damaged block");
            return;
        }
        if (header[1] > data->end - data->start)
            break;
        if (!is_full(capture)) {
            fwrite(data->buffer + data->start, 1, header[1], capture->file);
            capture->packets += header[0] == ENHANCED_PACKET_BLOCK;
        }
        data->start += header[1];
    }
    if (fflush(capture->file) != 0)
        give_up(capture, strerror(errno));
}

static void end_section(struct capture *capture)
{
    if (!capture->data.connected)
        return;
    shutdown(capture->data.socket, SHUT_WR);
    do
        write_blocks(capture);
    while (client_receive(&capture->data, FLUSH_TIMEOUT_MS) == CLIENT_DATA);
    client_close(&capture->data);
}

static json_t *flows_request(const struct capture *capture)
{
    return json_pack("{ss sI}", "command", "flows", "id", (json_int_t)capture->options->context_id);
}

/* Makes the data plane capture the flows of `reply`. */
static bool select_flows(struct capture *capture, const json_t *reply)
{
    char request[REQUEST_SIZE] = "capture";

    EACH_ITEM (flow, reply, "flows") {
        size_t used = strlen(request);
        snprintf(request + used, sizeof(request) - used, " %lld", json_integer_value(flow));
    }
    if (strcmp(request, capture->request) == 0)
        return true;
    end_section(capture);
    memcpy(capture->request, request, sizeof(request));
    if (json_array_size(json_object_get(reply, "flows")) == 0)
        return true;
    return client_open(&capture->data, capture->options, DAEMON_DATA) &&
           client_ask_data_plane(&capture->data, request);
}

static void follow_context(struct capture *capture)
{
    json_t *reply = client_exchange(&capture->control, flows_request(capture));

    if (json_object_get(reply, "error"))
        capture->ending = "the call has ended";
    else if (!reply || !select_flows(capture, reply))
        give_up(capture, "contact with the gateway was lost");
    json_decref(reply);
}

static void run_capture(struct capture *capture)
{
    uint64_t follow_at = 0;

    while (!capture->ending && !stop_requested() && !is_full(capture)) {
        if (!capture->data.connected)
            pause_for(FOLLOW_INTERVAL_MS);
        else if (client_receive(&capture->data, FOLLOW_INTERVAL_MS) == CLIENT_CLOSED)
            give_up(capture, "trgw-dp ended the capture");
        write_blocks(capture);
        if (!capture->ending && clock_now_ms() >= follow_at) {
            follow_context(capture);
            follow_at = clock_now_ms() + FOLLOW_INTERVAL_MS;
        }
    }
    end_section(capture);
}

/* It holds people's conversation, so it is for its owner alone, also if it was there before. */
static int open_private(const char *path)
{
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    struct stat status;

    if (file >= 0 && fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_mode & (S_IRWXG | S_IRWXO) && fchmod(file, 0600) != 0)
        complain("others can read %s: %s", path, strerror(errno));
    return file;
}

static bool open_output(struct capture *capture)
{
    const char *path = capture->options->output_path;

    if (strcmp(path, "-") == 0) {
        if (isatty(STDOUT_FILENO) || capture->options->json)
            return !complain("-w - needs a pipe, and does not go with --json");
        capture->file = stdout;
        return true;
    }

    int file = open_private(path);
    capture->file = file < 0 ? NULL : fdopen(file, "w");
    return capture->file || !complain("cannot write %s: %s", path, strerror(errno));
}

/* The file is opened last, so that a mistaken command does not empty an earlier capture. */
static bool start_capture(struct capture *capture)
{
    if (!client_open(&capture->control, capture->options, DAEMON_CONTROL))
        return false;
    memcpy(capture->data.run_dir, capture->control.run_dir, sizeof(capture->data.run_dir));

    json_t *reply = client_ask(&capture->control, flows_request(capture));
    bool started = reply && select_flows(capture, reply) && open_output(capture);
    json_decref(reply);
    return started;
}

static void report(const struct capture *capture)
{
    const struct options *options = capture->options;

    fprintf(stderr, "Wrote %" PRIu64 " packets to %s%s%s.\n", capture->packets,
            options->output_path, capture->ending ? "; " : "",
            capture->ending ? capture->ending : "");
    if (options->json)
        printf("{\"context\": %" PRIu32 ", \"packets\": %" PRIu64 "}\n", options->context_id,
               capture->packets);
}

enum exit_status command_capture(const struct options *options)
{
    struct capture capture = {.options = options};

    stop_on_signal(options->duration_ms);
    if (start_capture(&capture)) {
        fprintf(stderr, "Capturing context %" PRIu32 "; Ctrl-C ends it.\n", options->context_id);
        run_capture(&capture);
        if (capture.file != stdout && fclose(capture.file) != 0)
            give_up(&capture, strerror(errno));
        report(&capture);
    } else {
        capture.failed = true;
    }
    client_close(&capture.data);
    client_close(&capture.control);
    return capture.failed ? EXIT_FAILED : EXIT_OK;
}
