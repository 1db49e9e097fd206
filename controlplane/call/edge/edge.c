#include "controlplane/call/feature.h"

const struct feature edge_feature = {0};
