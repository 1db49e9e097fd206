#include "dataplane/media/traffic.h"

#include "dataplane/media/edge/edge.h"
#include "dataplane/media/speech.h"
#include "dataplane/media/worker.h"

void media_count_drop(struct media_session *session, unsigned place, unsigned path,
                      enum drop_reason reason)
{
    media_worker_count_drop(session->worker, reason);
    if (reason >= DROP_FLOW_REASON_LIMIT || place >= SESSION_MAX_LEGS)
        return;

    const struct media_inlet *inlet = &session->inlets[place][path];
    if (!inlet->used)
        inlet = &session->inlets[place][LEG_MEDIA];
    if (inlet->used)
        atomic_fetch_add_explicit(&session->worker->tables->flow_details[inlet->flow].drops[reason],
                                  1, memory_order_relaxed);
}

bool traffic_drop(struct media_session *session, const struct media_packet *packet,
                  enum drop_reason reason)
{
    media_count_drop(session, packet->origin, packet->origin_path, reason);
    return false;
}

bool media_post_event(struct media_session *session, unsigned place, struct leg_event *event)
{
    const struct media_worker *worker = session->worker;

    if (event->termination_id == 0)
        event->termination_id = session->plan.legs[place].termination_id;
    event->stream_id = session->plan.stream_id;
    return leg_event_post(&worker->tables->header->leg_events[worker->index], event);
}

struct media_departure *traffic_prepare(struct media_session *session, unsigned to,
                                        const struct media_target *target,
                                        const struct media_packet *packet, uint32_t growth)
{
    const struct leg *leg = &session->plan.legs[to];
    bool caused = packet->origin < SESSION_MAX_LEGS;
    unsigned place = caused ? packet->origin : to;
    unsigned path = caused ? packet->origin_path : target->port;
    const struct leg *origin = &session->plan.legs[place];

    /* Back to the core that owns the flow, so that its counters keep a single writer. */
    session->lane = session->inlets[place][path].lane;

    struct media_departure *departure =
        queue_reserve(&session->worker->lanes[session->lane].departures,
                      sizeof(*departure) + packet->length + growth, 0);
    if (!departure) {
        traffic_drop(session, packet, DROP_QUEUE_FULL);
        return NULL;
    }
    *departure = (struct media_departure){
        .origin_bytes = caused ? packet->origin_bytes : 0,
        .flow_label = packet->flow_label,
        .length = packet->length,
        .origin = {origin->slot, origin->paths[path].local_port},
        .from = {leg->slot, leg->paths[target->port].local_port},
        .to = target->peer,
        .route = target->route,
        .tos = packet->tos,
        .ttl = packet->ttl,
        .dont_fragment = packet->dont_fragment,
        .is_tcp = leg->flags & LEG_TCP,
    };
    memcpy(departure->data, packet->data, packet->length);
    return departure;
}

void traffic_commit(struct media_session *session, const struct media_departure *departure)
{
    struct media_worker *worker = session->worker;

    queue_commit(&worker->lanes[session->lane].departures, sizeof(*departure) + departure->length);
    worker->lanes_written |= UINT64_C(1) << session->lane;
}

static enum drop_reason find_target(const struct media_session *session, unsigned to, uint8_t kind,
                                    struct media_target *target)
{
    const struct leg *leg = &session->plan.legs[to];
    uint8_t port = leg->edge.flags & EDGE_MUX_SENT ? LEG_MEDIA : kind;
    const struct leg_path *path = &leg->paths[port];

    if (path->local_port == 0)
        return leg->paths[LEG_MEDIA].local_port ? DROP_RTCP_NOT_RESERVED : DROP_NO_DESTINATION;
    *target = (struct media_target){{path->remote, path->remote_port}, path->route, port};

    enum drop_reason reason = edge_aim(session, to, target);
    if (reason != DROP_NONE || target->route != LEG_ROUTE_NONE)
        return reason;
    return path->remote_port && !ip_is_unspecified(&path->remote) ? DROP_NO_ROUTE
                                                                  : DROP_NO_DESTINATION;
}

static void count_sent(struct leg_state *state, uint32_t octets)
{
    atomic_store_explicit(&state->sent_packets,
                          atomic_load_explicit(&state->sent_packets, memory_order_relaxed) + 1,
                          memory_order_relaxed);
    atomic_store_explicit(&state->sent_octets,
                          atomic_load_explicit(&state->sent_octets, memory_order_relaxed) + octets,
                          memory_order_relaxed);
}

bool media_send(struct media_session *session, unsigned to, const struct media_packet *packet)
{
    struct media_target target;
    enum drop_reason reason = find_target(session, to, packet->path, &target);

    if (reason != DROP_NONE)
        return traffic_drop(session, packet, reason);

    struct media_departure *departure = traffic_prepare(session, to, &target, packet, EDGE_GROWTH);
    if (!departure)
        return false;
    reason = edge_protect(session, to, packet->path == LEG_RTCP, departure);
    if (reason != DROP_NONE)
        return traffic_drop(session, packet, reason);
    if (packet->path == LEG_MEDIA)
        count_sent(session->states[to], departure->length);
    traffic_commit(session, departure);
    return true;
}

bool media_can_send(const struct media_session *session, unsigned to, unsigned path)
{
    return find_target(session, to, (uint8_t)path, &(struct media_target){0}) == DROP_NONE;
}

void media_count_forwarded(struct media_session *session, const struct media_packet *packet)
{
    struct media_target nowhere = {.route = MEDIA_ROUTE_CONSUMED};
    struct media_packet empty = *packet;

    empty.length = 0;
    if (packet->origin_bytes == 0)
        return;

    struct media_departure *departure =
        traffic_prepare(session, packet->origin, &nowhere, &empty, 0);
    if (departure)
        traffic_commit(session, departure);
}

static bool is_heard(const struct media_session *session, unsigned from, unsigned to)
{
    return session->states[from] && session->states[to] &&
           session->plan.legs[to].sources[from].heard;
}

bool media_passes(const struct media_session *session, unsigned from, unsigned to, unsigned path)
{
    const struct leg *legs = session->plan.legs;

    return is_heard(session, from, to) &&
           (path == LEG_RTCP || (legs[from].flags & LEG_RECEIVES && legs[to].flags & LEG_SENDS));
}

void media_relay(struct media_session *session, const struct media_packet *packet)
{
    const struct leg *legs = session->plan.legs;
    struct media_packet copy = *packet;
    enum drop_reason obstacle = DROP_NO_PEER;
    unsigned from = packet->origin;
    bool offered = false;

    for (unsigned to = 0; to < SESSION_MAX_LEGS; to++) {
        if (!is_heard(session, from, to))
            continue;
        if (!media_passes(session, from, to, packet->path)) {
            obstacle = DROP_GATE_CLOSED;
        } else if ((legs[from].flags ^ legs[to].flags) & LEG_TCP) {
            obstacle = DROP_WRONG_PROTOCOL;
        } else {
            offered = true;
            copy.tos = media_marked_tos(session, from, to, packet->tos);
            if (media_send(session, to, &copy))
                copy.origin_bytes = 0;
        }
    }
    if (!offered)
        traffic_drop(session, packet, obstacle);
}

/* By its port, since the plan may have changed while the packet was queued. */
static bool find_origin(const struct media_session *session, const struct media_arrival *arrival,
                        struct media_packet *packet)
{
    for (uint8_t place = 0; place < SESSION_MAX_LEGS; place++) {
        const struct leg *leg = &session->plan.legs[place];

        for (unsigned path = 0; path < LEG_PATH_COUNT; path++) {
            if (leg->paths[path].local_port == arrival->at.number &&
                leg->slot == arrival->at.slot && arrival->is_tcp == !!(leg->flags & LEG_TCP)) {
                packet->origin = place;
                packet->origin_path = packet->path = (uint8_t)path;
                return true;
            }
        }
    }
    return false;
}

void traffic_receive(struct media_session *session, unsigned lane, struct media_arrival *arrival)
{
    struct media_packet packet = {
        .data = arrival->data,
        .length = arrival->length,
        .tos = arrival->tos,
        .ttl = arrival->ttl - 1,
        .dont_fragment = arrival->dont_fragment,
        .flow_label = arrival->flow_label,
        .origin_bytes = arrival->received_bytes,
    };

    if (!find_origin(session, arrival, &packet)) {
        media_worker_count_drop(session->worker, DROP_CLOSED_PORT);
        return;
    }
    session->inlets[packet.origin][packet.origin_path] =
        (struct media_inlet){arrival->flow, (uint8_t)lane, true};
    if (!edge_receive(session, &packet, &arrival->source))
        return;
    if (session->speech && !arrival->is_tcp)
        speech_receive(session, &packet);
    else
        media_relay(session, &packet);
}
