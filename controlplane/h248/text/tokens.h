/* The words and character classes of the text encoding (H.248.1 Annex B). */
#pragma once

#include <stdint.h>

#include "controlplane/h248/text.h"
#include "controlplane/packages/packages.h"

#define H248_TOKENS(X)                                                                             \
    X(ADD, "Add", "A")                                                                             \
    X(AND_SELECT, "ANDLgc", "ANDLgc")                                                              \
    X(AUDIT, "Audit", "AT")                                                                        \
    X(AUDIT_CAPABILITY, "AuditCapability", "AC")                                                   \
    X(AUDIT_VALUE, "AuditValue", "AV")                                                             \
    X(AUTHENTICATION, "Authentication", "AU")                                                      \
    X(BOTH, "Both", "B")                                                                           \
    X(BOTHWAY, "Bothway", "BW")                                                                    \
    X(BRIEF, "Brief", "BR")                                                                        \
    X(BUFFER, "Buffer", "BF")                                                                      \
    X(CONTEXT, "Context", "C")                                                                     \
    X(CONTEXT_ATTR, "ContextAttr", "CT")                                                           \
    X(CONTEXT_AUDIT, "ContextAudit", "CA")                                                         \
    X(CONTEXT_LIST, "ContextList", "CLT")                                                          \
    X(DELAY, "Delay", "DL")                                                                        \
    X(DIGIT_MAP, "DigitMap", "DM")                                                                 \
    X(DIRECTION, "SPADirection", "SPADI")                                                          \
    X(DISCONNECTED, "Disconnected", "DC")                                                          \
    X(DURATION, "Duration", "DR")                                                                  \
    X(EMBED, "Embed", "EM")                                                                        \
    X(EMERGENCY, "Emergency", "EG")                                                                \
    X(EMERGENCY_OFF, "EmergencyOff", "EGO")                                                        \
    X(EMERGENCY_OFF_TOKEN, "EmergencyOffToken", "EmergencyOffToken")                               \
    X(EMERGENCY_VALUE, "EmergencyValue", "EGV")                                                    \
    X(END, "END", "&")                                                                             \
    X(ERROR, "Error", "ER")                                                                        \
    X(EVENT_BUFFER, "EventBuffer", "EB")                                                           \
    X(EVENTS, "Events", "E")                                                                       \
    X(EXTERNAL, "External", "EX")                                                                  \
    X(FAILOVER, "Failover", "FL")                                                                  \
    X(FORCED, "Forced", "FO")                                                                      \
    X(GRACEFUL, "Graceful", "GR")                                                                  \
    X(H221, "H221", "H221")                                                                        \
    X(H223, "H223", "H223")                                                                        \
    X(H226, "H226", "H226")                                                                        \
    X(HANDOFF, "HandOff", "HO")                                                                    \
    X(IEPS, "IEPSCall", "IEPS")                                                                    \
    X(IMM_ACK_REQUIRED, "ImmAckRequired", "IA")                                                    \
    X(IMMEDIATE_NOTIFY, "ImmediateNotify", "NBIN")                                                 \
    X(IN_SERVICE, "InService", "IV")                                                               \
    X(INACTIVE, "Inactive", "IN")                                                                  \
    X(INCOMPLETE, "ServiceChangeInc", "SIC")                                                       \
    X(INT_BY_EVENT, "IntByEvent", "IBE")                                                           \
    X(INT_BY_SIG_DESCR, "IntBySigDescr", "IBS")                                                    \
    X(INTERNAL, "Internal", "IT")                                                                  \
    X(INTERSIGNAL, "Intersignal", "SPAIS")                                                         \
    X(ISOLATE, "Isolate", "IS")                                                                    \
    X(ITERATION, "Iteration", "IR")                                                                \
    X(KEEP_ACTIVE, "KeepActive", "KA")                                                             \
    X(LOCAL, "Local", "L")                                                                         \
    X(LOCAL_CONTROL, "LocalControl", "O")                                                          \
    X(LOCK_STEP, "LockStep", "SP")                                                                 \
    X(LOOPBACK, "Loopback", "LB")                                                                  \
    X(MEDIA, "Media", "M")                                                                         \
    X(MEGACO, "MEGACO", "!")                                                                       \
    X(METHOD, "Method", "MT")                                                                      \
    X(MGC_ID_TO_TRY, "MgcIdToTry", "MG")                                                           \
    X(MODE, "Mode", "MO")                                                                          \
    X(MODEM, "Modem", "MD")                                                                        \
    X(MODIFY, "Modify", "MF")                                                                      \
    X(MOVE, "Move", "MV")                                                                          \
    X(MTP, "MTP", "MTP")                                                                           \
    X(MUX, "Mux", "MX")                                                                            \
    X(NEVER_NOTIFY, "NeverNotify", "NBNN")                                                         \
    X(NOTIFY, "Notify", "N")                                                                       \
    X(NOTIFY_COMPLETION, "NotifyCompletion", "NC")                                                 \
    X(NX64K, "Nx64Kservice", "N64")                                                                \
    X(OBSERVED_EVENTS, "ObservedEvents", "OE")                                                     \
    X(OFF, "OFF", "OFF")                                                                           \
    X(ON, "ON", "ON")                                                                              \
    X(ON_OFF, "OnOff", "OO")                                                                       \
    X(ONEWAY, "Oneway", "OW")                                                                      \
    X(ONEWAY_BOTH, "OnewayBoth", "OWB")                                                            \
    X(ONEWAY_EXTERNAL, "OnewayExternal", "OWE")                                                    \
    X(OR_SELECT, "ORLgc", "ORLgc")                                                                 \
    X(OTHER_REASON, "OtherReason", "OR")                                                           \
    X(OUT_OF_SERVICE, "OutOfService", "OS")                                                        \
    X(PACKAGES, "Packages", "PG")                                                                  \
    X(PENDING, "Pending", "PN")                                                                    \
    X(PRIORITY, "Priority", "PR")                                                                  \
    X(PROFILE, "Profile", "PF")                                                                    \
    X(REASON, "Reason", "RE")                                                                      \
    X(RECEIVE_ONLY, "ReceiveOnly", "RC")                                                           \
    X(REGULATED_NOTIFY, "RegulatedNotify", "NBRN")                                                 \
    X(REMOTE, "Remote", "R")                                                                       \
    X(REPLY, "Reply", "P")                                                                         \
    X(REQUEST_ID, "SPARequestID", "SPARQ")                                                         \
    X(RESERVED_GROUP, "ReservedGroup", "RG")                                                       \
    X(RESERVED_VALUE, "ReservedValue", "RV")                                                       \
    X(RESET_EVENTS, "ResetEventsDescriptor", "RSE")                                                \
    X(RESPONSE_ACK, "TransactionResponseAck", "K")                                                 \
    X(RESTART, "Restart", "RS")                                                                    \
    X(SEGMENT, "Segment", "SM")                                                                    \
    X(SEND_ONLY, "SendOnly", "SO")                                                                 \
    X(SEND_RECEIVE, "SendReceive", "SR")                                                           \
    X(SERVICE_CHANGE, "ServiceChange", "SC")                                                       \
    X(SERVICE_CHANGE_ADDRESS, "ServiceChangeAddress", "AD")                                        \
    X(SERVICE_STATES, "ServiceStates", "SI")                                                       \
    X(SERVICES, "Services", "SV")                                                                  \
    X(SIGNAL_LIST, "SignalList", "SL")                                                             \
    X(SIGNAL_TYPE, "SignalType", "SY")                                                             \
    X(SIGNALS, "Signals", "SG")                                                                    \
    X(STATISTICS, "Statistics", "SA")                                                              \
    X(STREAM, "Stream", "ST")                                                                      \
    X(SUBTRACT, "Subtract", "S")                                                                   \
    X(SYNCH_ISDN, "SynchISDN", "SN")                                                               \
    X(TERMINATION_STATE, "TerminationState", "TS")                                                 \
    X(TEST, "Test", "TE")                                                                          \
    X(TIME_OUT, "TimeOut", "TO")                                                                   \
    X(TOPOLOGY, "Topology", "TP")                                                                  \
    X(TRANSACTION, "Transaction", "T")                                                             \
    X(V18, "V18", "V18")                                                                           \
    X(V22, "V22", "V22")                                                                           \
    X(V22B, "V22b", "V22b")                                                                        \
    X(V32, "V32", "V32")                                                                           \
    X(V32B, "V32b", "V32b")                                                                        \
    X(V34, "V34", "V34")                                                                           \
    X(V76, "V76", "V76")                                                                           \
    X(V90, "V90", "V90")                                                                           \
    X(V91, "V91", "V91")                                                                           \
    X(VERSION, "Version", "V")

#define TOKEN_ENUMERATOR(id, long_form, short_form) TOKEN_##id,
enum token {
    TOKEN_NONE,
    H248_TOKENS(TOKEN_ENUMERATOR) TOKEN_COUNT
};

/* The long form, then the short one. */
extern const struct h248_text h248_token_forms[TOKEN_COUNT][2];

enum token h248_token_of(struct h248_text word);

/* The tokens of an enum of the model, indexed by its values or bit numbers. */
struct token_set {
    unsigned count;
    uint8_t tokens[10];
};

extern const struct token_set h248_command_tokens, h248_mode_tokens, h248_state_tokens,
    h248_flag_tokens, h248_buffer_tokens, h248_topology_tokens, h248_method_tokens,
    h248_signal_type_tokens, h248_direction_tokens, h248_completion_tokens, h248_audit_tokens,
    h248_modem_tokens, h248_mux_tokens, h248_notify_tokens, h248_logic_tokens,
    h248_emergency_tokens, h248_transaction_tokens;

/* The index, or -1. */
static inline int token_index(const struct token_set *set, enum token token)
{
    for (unsigned i = 0; token != TOKEN_NONE && i < set->count; i++)
        if (set->tokens[i] == token)
            return (int)i;
    return -1;
}

enum {
    CHAR_SAFE = 1,
    CHAR_SPACE = 2
};
extern const uint8_t h248_char_classes[256];

static inline bool is_safe_char(char c)
{
    return h248_char_classes[(uint8_t)c] & CHAR_SAFE;
}

static inline bool is_space(char c)
{
    return h248_char_classes[(uint8_t)c] & CHAR_SPACE;
}

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Whether the text can stand without quotes. */
static inline bool is_word(struct h248_text text)
{
    for (size_t i = 0; i < text.length; i++)
        if (!is_safe_char(text.data[i]))
            return false;
    return text.length > 0;
}

/* Equipment sends these as in [2001:db8::]/32, which the grammar would read as a list. */
static inline bool takes_unquoted_address(enum h248_item_id item)
{
    return item == H248_GM_SAM || item == H248_GM_LSA;
}
