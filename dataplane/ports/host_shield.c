#include "dataplane/ports/host_shield.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define CHAIN_NAME "ingress"

/* The libraries for these few messages are under the GPL. Names are short, so they always fit. */
struct batch {
    _Alignas(struct nlmsghdr) uint8_t bytes[512];
    size_t length;
    struct nlmsghdr *message;
};

static void *put(struct batch *batch, const void *bytes, size_t size)
{
    void *at = memcpy(batch->bytes + batch->length, bytes, size);

    batch->length += NLA_ALIGN(size);
    batch->message->nlmsg_len =
        (uint32_t)(batch->bytes + batch->length - (uint8_t *)batch->message);
    return at;
}

static void begin_message(struct batch *batch, uint16_t type, uint16_t flags)
{
    struct nlmsghdr header = {.nlmsg_type = type, .nlmsg_flags = NLM_F_REQUEST | flags};
    struct nfgenmsg family = {.nfgen_family = NFPROTO_NETDEV,
                              .res_id = htons(NFNL_SUBSYS_NFTABLES)};

    batch->message = (struct nlmsghdr *)(batch->bytes + batch->length);
    put(batch, &header, sizeof(header));
    put(batch, &family, sizeof(family));
}

static struct nlattr *put_attribute(struct batch *batch, uint16_t type, const void *value,
                                    size_t size)
{
    struct nlattr header = {.nla_len = (uint16_t)(NLA_HDRLEN + size), .nla_type = type};
    struct nlattr *attribute = put(batch, &header, sizeof(header));

    put(batch, value, size);
    return attribute;
}

static void put_text(struct batch *batch, uint16_t type, const char *text)
{
    put_attribute(batch, type, text, strlen(text) + 1);
}

static void put_number(struct batch *batch, uint16_t type, uint32_t number)
{
    put_attribute(batch, type, &(uint32_t){htonl(number)}, sizeof(uint32_t));
}

static void compose(struct batch *batch, const char *table, const char *interface)
{
    begin_message(batch, NFNL_MSG_BATCH_BEGIN, 0);

    begin_message(batch, NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_NEWTABLE, NLM_F_CREATE);
    put_text(batch, NFTA_TABLE_NAME, table);
    put_number(batch, NFTA_TABLE_FLAGS, NFT_TABLE_F_OWNER);

    begin_message(batch, NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_NEWCHAIN, NLM_F_CREATE | NLM_F_ACK);
    put_text(batch, NFTA_CHAIN_TABLE, table);
    put_text(batch, NFTA_CHAIN_NAME, CHAIN_NAME);
    put_text(batch, NFTA_CHAIN_TYPE, "filter");
    put_number(batch, NFTA_CHAIN_POLICY, NF_DROP);

    struct nlattr *hook = put_attribute(batch, NFTA_CHAIN_HOOK | NLA_F_NESTED, "", 0);
    put_number(batch, NFTA_HOOK_HOOKNUM, NF_NETDEV_INGRESS);
    put_number(batch, NFTA_HOOK_PRIORITY, 0);
    put_text(batch, NFTA_HOOK_DEV, interface);
    hook->nla_len = (uint16_t)(batch->bytes + batch->length - (uint8_t *)hook);

    begin_message(batch, NFNL_MSG_BATCH_END, 0);
}

/* The first answer is the first error, or else the acknowledgement. */
static int exchange(int file, const struct batch *batch)
{
    struct {
        struct nlmsghdr header;
        struct nlmsgerr error;
    } answer;

    if (send(file, batch->bytes, batch->length, 0) < 0 ||
        recv(file, &answer, sizeof(answer), MSG_DONTWAIT) < 0)
        return errno;
    return answer.header.nlmsg_type == NLMSG_ERROR ? -answer.error.error : EPROTO;
}

int host_shield_raise(const char *interface)
{
    int file = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_NETFILTER);
    struct batch batch = {0};
    char table[48];

    if (file < 0)
        return -1;
    snprintf(table, sizeof(table), "trgw_%s_%d", interface, getpid());
    compose(&batch, table, interface);

    int error = exchange(file, &batch);
    if (error == 0)
        return file;
    close(file);
    errno = error;
    return -1;
}
