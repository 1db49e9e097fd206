#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_ROOT_MAX_NUMBER_OF_CONTEXTS, PROPERTY("maxNumberOfContexts", 1),
         INTEGER(0, INT64_MAX), .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT,
         .read_only = true),
    ITEM(H248_ROOT_MAX_TERMINATIONS_PER_CONTEXT, PROPERTY("maxTerminationsPerContext", 2),
         INTEGER(0, UINT32_MAX), .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT,
         .read_only = true, .alias = "maxTerminationPerContext"),
    ITEM(H248_ROOT_NORMAL_MG_EXECUTION_TIME, PROPERTY("normalMGExecutionTime", 3),
         INTEGER(0, UINT32_MAX), .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT),
    ITEM(H248_ROOT_NORMAL_MGC_EXECUTION_TIME, PROPERTY("normalMGCExecutionTime", 4),
         INTEGER(0, UINT32_MAX), .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT),
    ITEM(H248_ROOT_MG_PROVISIONAL_RESPONSE_TIMER_VALUE,
         PROPERTY("MGProvisionalResponseTimerValue", 5), INTEGER(0, UINT32_MAX),
         .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT),
    ITEM(H248_ROOT_MGC_PROVISIONAL_RESPONSE_TIMER_VALUE,
         PROPERTY("MGCProvisionalResponseTimerValue", 6), INTEGER(0, UINT32_MAX),
         .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT),
    ITEM(H248_ROOT_MGC_ORIGINATED_PENDING_LIMIT, PROPERTY("MGCOriginatedPendingLimit", 7),
         INTEGER(0, UINT32_MAX), .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT),
    ITEM(H248_ROOT_MG_ORIGINATED_PENDING_LIMIT, PROPERTY("MGOriginatedPendingLimit", 8),
         INTEGER(0, UINT32_MAX), .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT),
};

const struct h248_package h248_package_root = {
    PACKAGE("root", 0x0002, items),
    .version = 2,
    .defined_in = "H.248.1 E.2",
};
