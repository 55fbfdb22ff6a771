#include "files/meters/common/meter_file.h"

const char *gl_candidate_name(const gl_meter_file *file, const gl_candidate *candidate) {
    const char *channel = gl_channel_name(file, candidate);
    return *channel && (file->channels.count > 1 || candidate->column == GL_NO_COLUMN)
               ? channel
               : gl_column_name(file, candidate);
}

const char *gl_candidate_key(const gl_meter_file *file, const gl_candidate *candidate,
                             char place[GL_NUMBER_BYTES]) {
    const char *name = gl_candidate_name(file, candidate);
    bool own = *name;
    for (const gl_candidate *other = file->candidates; own && other < gl_candidates_end(file);
         other++)
        own = other->column == candidate->column || name != gl_column_name(file, candidate) ||
              !gl_same_name(name, gl_column_name(file, other));
    snprintf(place, GL_NUMBER_BYTES, "#%zu", candidate->column + 1);
    return own ? name : candidate->column == GL_NO_COLUMN ? "readings" : place;
}

bool gl_list_candidate(gl_sentence *s, const gl_meter_file *file, const gl_candidate *candidate) {
    char place[GL_NUMBER_BYTES];
    return gl_sentence_list(
        s, s->listed < GL_MOST_CANDIDATES_NAMED ? gl_candidate_key(file, candidate, place) : "");
}
