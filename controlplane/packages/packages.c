#include "controlplane/packages/table.h"

#define FIRST_PACKAGE (H248_PACKAGE_ALL + 1)

static const struct h248_package *const packages[H248_PACKAGE_COUNT] = {
    [H248_PACKAGE_G] = &h248_package_g,
    [H248_PACKAGE_ROOT] = &h248_package_root,
    [H248_PACKAGE_RTCPH] = &h248_package_rtcph,
    [H248_PACKAGE_GM] = &h248_package_gm,
    [H248_PACKAGE_TMAN] = &h248_package_tman,
    [H248_PACKAGE_DS] = &h248_package_ds,
    [H248_PACKAGE_IPDC] = &h248_package_ipdc,
    [H248_PACKAGE_IPRA] = &h248_package_ipra,
    [H248_PACKAGE_HANGTERM] = &h248_package_hangterm,
    [H248_PACKAGE_IT] = &h248_package_it,
    [H248_PACKAGE_OCP] = &h248_package_ocp,
    [H248_PACKAGE_CHP] = &h248_package_chp,
    [H248_PACKAGE_ADID] = &h248_package_adid,
    [H248_PACKAGE_THREEGINT] = &h248_package_threegint,
    [H248_PACKAGE_ECNROUS] = &h248_package_ecnrous,
    [H248_PACKAGE_IPNAPT] = &h248_package_ipnapt,
    [H248_PACKAGE_MGASTUNS] = &h248_package_mgastuns,
    [H248_PACKAGE_OSTUNCC] = &h248_package_ostuncc,
    [H248_PACKAGE_MGBALG] = &h248_package_mgbalg,
    [H248_PACKAGE_EROAS] = &h248_package_eroas,
    [H248_PACKAGE_NT] = &h248_package_nt,
    [H248_PACKAGE_RTP] = &h248_package_rtp,
    [H248_PACKAGE_TMANR] = &h248_package_tmanr,
    [H248_PACKAGE_PACS] = &h248_package_pacs,
    [H248_PACKAGE_LSTAT] = &h248_package_lstat,
    [H248_PACKAGE_MGCINFO] = &h248_package_mgcinfo,
    [H248_PACKAGE_THREEGUP] = &h248_package_threegup,
    [H248_PACKAGE_TCPBCC] = &h248_package_tcpbcc,
    [H248_PACKAGE_AN] = &h248_package_an,
    [H248_PACKAGE_TONEGEN] = &h248_package_tonegen,
    [H248_PACKAGE_TONEDET] = &h248_package_tonedet,
    [H248_PACKAGE_DG] = &h248_package_dg,
    [H248_PACKAGE_DD] = &h248_package_dd,
    [H248_PACKAGE_CG] = &h248_package_cg,
    [H248_PACKAGE_AL] = &h248_package_al,
    [H248_PACKAGE_TDMC] = &h248_package_tdmc,
    [H248_PACKAGE_BCG] = &h248_package_bcg,
    [H248_PACKAGE_XCG] = &h248_package_xcg,
    [H248_PACKAGE_SRVTN] = &h248_package_srvtn,
};

const struct h248_package *h248_package(enum h248_package_id id)
{
    return id < H248_PACKAGE_COUNT ? packages[id] : NULL;
}

const struct h248_item *h248_item(enum h248_item_id id)
{
    const struct h248_package *package = h248_package(h248_item_package(id));
    size_t index = id % H248_FIRST_ITEM(1);

    return package && index < package->item_count ? &package->items[index] : NULL;
}

/* Names are short and mostly differ early, so this beats a call to strncasecmp. */
static inline bool same_name(struct h248_text known, struct h248_text name)
{
    if (known.length != name.length)
        return false;
    for (size_t i = 0; i < name.length; i++) {
        int difference = known.data[i] ^ name.data[i];

        if (difference && (difference != ('a' ^ 'A') || (name.data[i] | ('a' ^ 'A')) > 'z' ||
                           known.data[i] < 'A'))
            return false;
    }
    return true;
}

enum h248_package_id h248_package_named(struct h248_text name)
{
    for (enum h248_package_id id = FIRST_PACKAGE; id < H248_PACKAGE_COUNT; id++)
        if (same_name(packages[id]->name, name))
            return id;
    return H248_PACKAGE_UNKNOWN;
}

enum h248_package_id h248_package_numbered(uint16_t number)
{
    for (enum h248_package_id id = FIRST_PACKAGE; id < H248_PACKAGE_COUNT; id++)
        if (packages[id]->number == number)
            return id;
    return H248_PACKAGE_UNKNOWN;
}

enum h248_item_id h248_item_named(enum h248_package_id package, enum h248_item_kind kind,
                                  enum h248_item_id owner, struct h248_text name)
{
    for (const struct h248_package *table; (table = h248_package(package));
         package = table->extends) {
        for (size_t i = 0; i < table->item_count; i++) {
            const struct h248_item *item = &table->items[i];

            if (item->kind == kind && item->owner == owner &&
                (same_name(item->name, name) || (item->alias && h248_text_is(name, item->alias))))
                return (enum h248_item_id)(H248_FIRST_ITEM((size_t)package) + i);
        }
    }
    return H248_ITEM_UNKNOWN;
}

enum h248_item_id h248_item_numbered(enum h248_package_id package, enum h248_item_kind kind,
                                     enum h248_item_id owner, uint16_t number)
{
    for (const struct h248_package *table; (table = h248_package(package));
         package = table->extends) {
        for (size_t i = 0; i < table->item_count; i++) {
            const struct h248_item *item = &table->items[i];

            if (item->number == number && item->kind == kind && item->owner == owner)
                return (enum h248_item_id)(H248_FIRST_ITEM((size_t)package) + i);
        }
    }
    return H248_ITEM_UNKNOWN;
}
