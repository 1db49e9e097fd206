#include "dataplane/fastpath/relay.h"

static const struct relay_variant all_variants[] = {
    {"portable", relay_portable},
};

unsigned relay_variants(const struct relay_variant **variants)
{
    *variants = all_variants;
    return 1;
}

const struct relay_variant *relay_choose(void)
{
    const struct relay_variant *variants;
    unsigned count = relay_variants(&variants);

    return &variants[count - 1];
}
