#include "controlplane/call/media/sounds.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "controlplane/call/media/recording.h"
#include "shared/hash.h"
#include "shared/sound_file.h"
#include "shared/speech_format.h"

static void path_of(const struct config *config, uint64_t key, char path[PATH_MAX])
{
    char name[SOUND_NAME_SIZE];

    snprintf(path, PATH_MAX, "%s/%s", config->run_dir, sound_file_name(key, name));
}

static void describe(const struct sound_header *header, struct prepared_sound *sound)
{
    sound->length_ms = header->length_ms;
    sound->repeats = header->repeat_from_ms < header->length_ms;
}

static bool is_prepared(const struct config *config, uint64_t origin, struct prepared_sound *sound)
{
    char path[PATH_MAX];
    struct sound_header header;

    path_of(config, sound->key, path);

    int file = open(path, O_RDONLY | O_CLOEXEC);
    bool current = file >= 0 && read(file, &header, sizeof(header)) == sizeof(header) &&
                   header.magic == SOUND_FILE_MAGIC && header.version == SOUND_FILE_VERSION &&
                   header.origin == origin &&
                   lseek(file, 0, SEEK_END) == (off_t)sound_file_size(header.length_ms);
    if (file >= 0)
        close(file);
    if (current)
        describe(&header, sound);
    return current;
}

/* Frees the samples. */
static bool store(const struct config *config, struct sound_header header, int16_t *samples,
                  struct prepared_sound *sound, struct failure *failure)
{
    char path[PATH_MAX];
    char draft[PATH_MAX];

    header.magic = SOUND_FILE_MAGIC;
    header.version = SOUND_FILE_VERSION;
    snprintf(path, sizeof(path), "%s/" SOUND_FOLDER, config->run_dir);
    mkdir(path, 0750);
    snprintf(draft, sizeof(draft), "%s/" SOUND_FOLDER "/draft", config->run_dir);
    path_of(config, sound->key, path);

    FILE *file = fopen(draft, "we");
    bool written =
        file && fwrite(&header, sizeof(header), 1, file) == 1 &&
        fwrite(samples, sound_file_size(header.length_ms) - sizeof(header), 1, file) == 1;
    written = file && fclose(file) == 0 && written && rename(draft, path) == 0;
    if (!written) {
        fail(failure, "cannot write %s: %s", draft, strerror(errno));
        unlink(draft);
    }
    free(samples);
    describe(&header, sound);
    return written;
}

static int16_t *render_segment(const struct tone_segment *segment, unsigned rate, int16_t *samples)
{
    unsigned count = 0;

    while (count < TONE_MAX_FREQUENCIES && segment->frequencies[count] != 0)
        count++;

    double peak = count ? PEAK_AT_0_DBM0 * pow(10, segment->level / 20.0) / sqrt(count) : 0;
    for (unsigned i = 0; i < rate / 1000 * segment->duration_ms; i++) {
        double sum = 0;

        for (unsigned k = 0; k < count; k++)
            sum += sin(2 * M_PI * segment->frequencies[k] * i / rate);
        *samples++ = (int16_t)lrint(peak * sum);
    }
    return samples;
}

bool sounds_prepare_tone(const struct config *config, enum tone_id id, struct prepared_sound *sound,
                         struct failure *failure)
{
    const struct tone *tone = &config->media.tones[id];
    struct sound_header header = {.origin = hash_bytes(tone, sizeof(*tone), 0)};

    sound->key = id + 1;
    if (is_prepared(config, header.origin, sound))
        return true;
    for (unsigned i = 0; i < tone->segment_count; i++) {
        header.length_ms += tone->segments[i].duration_ms;
        if (i < tone->repeat_from)
            header.repeat_from_ms = header.length_ms;
    }

    int16_t *samples = malloc(sound_file_size(header.length_ms));
    int16_t *end = samples;
    if (!samples)
        return fail(failure, "out of memory");
    for (unsigned rate = NARROW_RATE; rate <= WIDE_RATE; rate *= 2)
        for (unsigned i = 0; i < tone->segment_count; i++)
            end = render_segment(&tone->segments[i], rate, end);
    return store(config, header, samples, sound, failure);
}

/*
 * Appends the name of an entry of the folder `path`. H.248 ignores case, so this does too. Only
 * what the folder lists is taken, so no name can lead out of it.
 */
static bool descend(char path[PATH_MAX], const char *name, const char *extension)
{
    DIR *folder = name[0] != '.' ? opendir(path) : NULL;
    size_t length = strlen(path);
    size_t name_length = strlen(name);
    int best = 0;

    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        if (strncasecmp(entry->d_name, name, name_length) != 0 ||
            (entry->d_name[name_length] && strcasecmp(entry->d_name + name_length, extension) != 0))
            continue;

        int score = 1 + (strncmp(entry->d_name, name, name_length) == 0) +
                    2 * (entry->d_name[name_length] != '\0');
        if (score > best) {
            best = score;
            snprintf(path + length, PATH_MAX - length, "/%s", entry->d_name);
        }
    }
    if (folder)
        closedir(folder);
    return best > 0;
}

bool sounds_prepare_announcement(const struct config *config, const char *name, const char *variant,
                                 struct prepared_sound *sound, struct failure *failure)
{
    char path[PATH_MAX];
    struct stat status;

    snprintf(path, sizeof(path), "%s", config->media.announcements);
    if (access(path, R_OK | X_OK) != 0)
        return fail(failure, "%s: %s", path, strerror(errno));
    if ((variant[0] && !descend(path, variant, "")) || !name[0] || !descend(path, name, ".wav") ||
        stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return fail(failure, "there is no %s%s%s.wav in %s", variant, variant[0] ? "/" : "", name,
                    config->media.announcements);

    int64_t identity[] = {(int64_t)status.st_ino, status.st_size, status.st_ctim.tv_sec,
                          status.st_ctim.tv_nsec};
    struct sound_header header = {.origin = hash_bytes(identity, sizeof(identity), 0)};
    sound->key = hash_string(path);
    if (is_prepared(config, header.origin, sound))
        return true;

    struct failure cause;
    int16_t *samples = recording_read(path, &header.length_ms, &cause);
    if (!samples)
        return fail(failure, "%s: %.200s", path, cause.text);
    return store(config, header, samples, sound, failure);
}
