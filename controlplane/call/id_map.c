#include "controlplane/call/id_map.h"

#include <stdlib.h>

/* Ids are given out in sequence. Four neighbours stay together, to share a cache miss. */
static uint32_t home_of(const struct id_map *map, uint32_t id)
{
    return ((uint32_t)((id >> 2) * UINT64_C(0x9e3779b97f4a7c15) >> 32) << 2 | (id & 3)) & map->mask;
}

bool id_map_init(struct id_map *map, uint32_t capacity)
{
    uint32_t size = 16;

    while (size < capacity + capacity / 2)
        size *= 2;
    map->mask = size - 1;
    map->cells = calloc(size, sizeof(*map->cells));
    return map->cells != NULL;
}

void id_map_destroy(struct id_map *map)
{
    free(map->cells);
}

static uint32_t position_of(const struct id_map *map, uint32_t id)
{
    uint32_t position = home_of(map, id);

    while (map->cells[position].id != 0 && map->cells[position].id != id)
        position = (position + 1) & map->mask;
    return position;
}

uint32_t id_map_find(const struct id_map *map, uint32_t id)
{
    const struct id_map_cell *cell = &map->cells[position_of(map, id)];

    return cell->id != 0 ? cell->index : ID_MAP_ABSENT;
}

void id_map_insert(struct id_map *map, uint32_t id, uint32_t index)
{
    map->cells[position_of(map, id)] = (struct id_map_cell){id, index};
}

void id_map_remove(struct id_map *map, uint32_t id)
{
    uint32_t hole = position_of(map, id);

    if (map->cells[hole].id == 0)
        return;
    /* Later cells move back, so that no search ends early at the hole. */
    for (uint32_t next = (hole + 1) & map->mask; map->cells[next].id != 0;
         next = (next + 1) & map->mask) {
        uint32_t from_home = (next - home_of(map, map->cells[next].id)) & map->mask;

        if (from_home >= ((next - hole) & map->mask)) {
            map->cells[hole] = map->cells[next];
            hole = next;
        }
    }
    map->cells[hole].id = 0;
}
