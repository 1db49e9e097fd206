#include "controlplane/manage/metric_table.h"

#include <stddef.h>

static const struct metric gateway_metrics[] = {
    {"trgw_build_info", METRIC_GAUGE, "release", "Always 1; the label is the release.", "version"},
    {"trgw_uptime_seconds", METRIC_GAUGE, "uptime_s", "Time since trgw-cp started."},
    {"trgw_dataplane_up", METRIC_GAUGE, "dataplane.ready", "1 while trgw-dp forwards packets."},
    {"trgw_draining", METRIC_GAUGE, "draining", "1 while a drain or a stop refuses new calls."},
    {"trgw_overload_ratio", METRIC_GAUGE, "overload_percent",
     "The share of new calls that the controllers are asked to shed.", .scale = 0.01},
    {"trgw_contexts", METRIC_GAUGE, "contexts", "Calls in progress."},
    {"trgw_contexts_limit", METRIC_GAUGE, "max_contexts", "The most calls: max_contexts."},
    {"trgw_contexts_created_total", METRIC_COUNTER, "contexts_created", "Calls set up."},
    {"trgw_contexts_released_total", METRIC_COUNTER, "contexts_released", "Calls ended."},
    {"trgw_contexts_taken_over", METRIC_GAUGE, "contexts_taken_over",
     "Calls that trgw-cp took over when it started."},
    {"trgw_terminations", METRIC_GAUGE, "terminations", "Terminations in all calls."},
    {"trgw_streams", METRIC_GAUGE, "streams_by_interface_type",
     "Streams, by the interface type that threegint/ipint gave them.", "interface_type"},
    {"trgw_flows", METRIC_GAUGE, "flows", "Local ports that are open."},
    {"trgw_flows_limit", METRIC_GAUGE, "max_flows", "The most flows: max_flows."},
    {"trgw_saved_state_bytes", METRIC_GAUGE, "saved_state_bytes",
     "The size of the saved calls and replies in run_dir."},
    {"trgw_forwarded_packets_total", METRIC_COUNTER, "forwarded_packets", "Packets relayed."},
    {"trgw_forwarded_bytes_total", METRIC_COUNTER, "forwarded_bytes",
     "Bytes relayed, from the IP header on."},
    {"trgw_dropped_packets_total", METRIC_COUNTER, "drops", "Packets dropped, by reason.",
     "reason"},
    {NULL},
};

static const struct metric core_metrics[] = {
    {"trgw_core_busy_seconds_total", METRIC_COUNTER, "busy_ns",
     "Time spent on packets. Its rate is the real load of the core.", .scale = 1e-9},
    {"trgw_core_idle_seconds_total", METRIC_COUNTER, "idle_ns",
     "Time spent on empty polls and asleep.", .scale = 1e-9},
    {"trgw_core_forwarded_packets_total", METRIC_COUNTER, "forwarded_packets",
     "Packets that the core relayed."},
    {NULL},
};

static const struct metric port_metrics[] = {
    {"trgw_port_link_up", METRIC_GAUGE, "link_up", "1 while the link is up."},
    {"trgw_port_speed_bytes_per_second", METRIC_GAUGE, "speed_mbps", "The speed of the link.",
     .scale = 1e6 / 8},
    {"trgw_port_received_packets_total", METRIC_COUNTER, "rx_packets", "Frames received."},
    {"trgw_port_received_bytes_total", METRIC_COUNTER, "rx_bytes", "Bytes received."},
    {"trgw_port_missed_packets_total", METRIC_COUNTER, "rx_missed",
     "Frames lost in the device or its driver, before a core saw them."},
    {"trgw_port_sent_packets_total", METRIC_COUNTER, "tx_packets", "Frames sent."},
    {"trgw_port_sent_bytes_total", METRIC_COUNTER, "tx_bytes", "Bytes sent."},
    {NULL},
};

static const struct metric realm_metrics[] = {
    {"trgw_realm_available", METRIC_GAUGE, "available", "1 while the realm can carry calls."},
    {"trgw_realm_terminations", METRIC_GAUGE, "terminations", "Terminations in the realm."},
    {"trgw_realm_ports", METRIC_GAUGE, "ports", "Local ports in the pool, over all addresses."},
    {"trgw_realm_ports_used", METRIC_GAUGE, "used_ports", "Local ports that calls hold."},
    {"trgw_realm_reserved_bytes_per_second", METRIC_GAUGE, "bandwidth_kbps",
     "The sum of the b=AS lines of its streams.", .scale = 1e3 / 8},
    {"trgw_realm_limit_bytes_per_second", METRIC_GAUGE, "bandwidth_limit_kbps",
     "The bandwidth key of the realm; 0 is no limit.", .scale = 1e3 / 8},
    {NULL},
};

static const struct metric controller_metrics[] = {
    {"trgw_controller_registered", METRIC_GAUGE, "registered",
     "1 while the controller has accepted our registration."},
    {"trgw_controller_registrations_total", METRIC_COUNTER, "registrations",
     "Registrations that the controller accepted."},
    {"trgw_controller_contexts", METRIC_GAUGE, "contexts", "Calls of this controller."},
    {"trgw_h248_messages_received_total", METRIC_COUNTER, "messages_received",
     "Messages received."},
    {"trgw_h248_messages_sent_total", METRIC_COUNTER, "messages_sent", "Messages sent."},
    {"trgw_h248_messages_malformed_total", METRIC_COUNTER, "messages_malformed",
     "Messages that could not be decoded."},
    {"trgw_h248_messages_from_strangers_total", METRIC_COUNTER, "messages_from_strangers",
     "Messages ignored for not coming from an address of the controller."},
    {"trgw_h248_messages_lost_total", METRIC_COUNTER, "messages_lost",
     "Messages lost to a full receive buffer."},
    {"trgw_h248_send_failures_total", METRIC_COUNTER, "send_failures",
     "Messages that the transport did not take."},
    {"trgw_h248_requests_total", METRIC_COUNTER, "requests",
     "Transactions received, each counted once."},
    {"trgw_h248_duplicate_requests_total", METRIC_COUNTER, "duplicate_requests",
     "Transactions received again, and not run again."},
    {"trgw_h248_commands_total", METRIC_COUNTER, "commands", "Commands received.", "command"},
    {"trgw_h248_errors_total", METRIC_COUNTER, "errors_by_code",
     "Errors in our replies, by H.248 error code.", "code"},
    {"trgw_h248_overload_refusals_total", METRIC_COUNTER, "overload_refusals",
     "Requests whose new call was refused for overload."},
    {"trgw_h248_reply_seconds", METRIC_HISTOGRAM, "reply_latency",
     "Time from the arrival of a request to its reply."},
    {"trgw_h248_pendings_sent_total", METRIC_COUNTER, "pendings_sent",
     "TransactionPending messages sent."},
    {"trgw_h248_reply_cache_bytes", METRIC_GAUGE, "cached_reply_bytes",
     "Replies kept for repeated requests."},
    {"trgw_h248_replies_evicted_total", METRIC_COUNTER, "replies_evicted",
     "Replies that left a full cache before their time."},
    {"trgw_h248_own_requests_total", METRIC_COUNTER, "requests_sent",
     "Notify and ServiceChange transactions that we sent."},
    {"trgw_h248_retransmissions_total", METRIC_COUNTER, "retransmissions",
     "Times that one of our requests was sent again."},
    {"trgw_h248_own_requests_unanswered_total", METRIC_COUNTER, "requests_unanswered",
     "Our requests that got no reply in the end."},
    {"trgw_h248_own_requests_refused_total", METRIC_COUNTER, "requests_refused",
     "Our requests that were answered with an error."},
    {NULL},
};

const struct metric_group metric_groups[] = {
    {"Gateway", NULL, NULL, NULL, gateway_metrics},
    {"Poll cores", "dataplane.cores", "core", "cpu", core_metrics},
    {"Ports", "ports", "port", "name", port_metrics},
    {"Realms", "realms", "realm", "name", realm_metrics},
    {"Controllers", "controllers", "controller", "name", controller_metrics},
    {NULL},
};

const char *metric_type_name(enum metric_type type)
{
    static const char *const names[] = {
        [METRIC_GAUGE] = "gauge",
        [METRIC_COUNTER] = "counter",
        [METRIC_HISTOGRAM] = "histogram",
    };

    return names[type];
}
