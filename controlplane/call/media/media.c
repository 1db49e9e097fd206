#include "controlplane/call/feature.h"

const struct feature media_feature = {0};
