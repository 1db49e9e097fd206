/* A map from non-zero ids to indices, of fixed capacity, so that it never stalls to grow. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define ID_MAP_ABSENT UINT32_MAX

struct id_map {
    struct id_map_cell {
        uint32_t id;
        uint32_t index;
    } * cells;
    uint32_t mask;
};

bool id_map_init(struct id_map *map, uint32_t capacity);
void id_map_destroy(struct id_map *map);
uint32_t id_map_find(const struct id_map *map, uint32_t id);
/* The id must be absent, and the map below its capacity. */
void id_map_insert(struct id_map *map, uint32_t id, uint32_t index);
void id_map_remove(struct id_map *map, uint32_t id);
