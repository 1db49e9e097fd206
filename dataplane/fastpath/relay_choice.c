#include "dataplane/fastpath/relay.h"

static const struct relay_variant all_variants[] = {
    {"portable", relay_portable},
#ifdef RTE_ARCH_X86_64
    {"AVX2", relay_avx2},
#endif
};

unsigned relay_variants(const struct relay_variant **variants)
{
    *variants = all_variants;
#ifdef RTE_ARCH_X86_64
    /* This also asks whether the kernel saves the wide registers. */
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
        __builtin_cpu_supports("bmi2"))
        return 2;
#endif
    return 1;
}

const struct relay_variant *relay_choose(void)
{
    const struct relay_variant *variants;
    unsigned count = relay_variants(&variants);

    return &variants[count - 1];
}
