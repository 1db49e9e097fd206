#include "controlplane/profiles/profile.h"

#include <strings.h>

#include "shared/util.h"

const struct profile *profile_named(const char *name)
{
    static const struct profile *const profiles[] = {&profile_ix, &profile_iq, &profile_mn,
                                                     &profile_mc, &profile_mp};

    for (size_t i = 0; i < ARRAY_SIZE(profiles); i++)
        if (strcasecmp(profiles[i]->name, name) == 0)
            return profiles[i];
    return NULL;
}

enum h248_error_code profile_check_name(const struct profile *profile, const struct h248_name *name,
                                        enum h248_item_kind kind)
{
    if (profile->packages[name->package] == 0)
        return H248_ERROR_UNKNOWN_PACKAGE;
    if (h248_item(name->item))
        return H248_OK;

    switch (kind) {
    case H248_PROPERTY:
        return H248_ERROR_NO_SUCH_PROPERTY;
    case H248_EVENT:
        return H248_ERROR_NO_SUCH_EVENT;
    case H248_SIGNAL:
        return H248_ERROR_NO_SUCH_SIGNAL;
    case H248_STATISTIC:
        return H248_ERROR_NO_SUCH_STATISTIC;
    default:
        return H248_ERROR_UNKNOWN_PARAMETER;
    }
}
