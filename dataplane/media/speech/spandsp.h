/* The parts of spandsp that are used. Its headers do not include what they need. */
#pragma once

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* clang-format off */
#include <spandsp/telephony.h>
#include <spandsp/logging.h>
#include <spandsp/bit_operations.h>
#include <spandsp/g711.h>
#include <spandsp/g722.h>
#include <spandsp/plc.h>
#include <spandsp/complex.h>
#include <spandsp/dds.h>
#include <spandsp/tone_detect.h>
#include <spandsp/super_tone_rx.h>
#include <spandsp/dtmf.h>
/* clang-format on */
