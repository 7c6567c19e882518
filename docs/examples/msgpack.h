/* Just enough msgpack to read the bench's messages in place, and to write short answers. */

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* A value within a message. One that is absent, or runs past `end`, has `at` NULL. */
typedef struct { const uint8_t *at, *end; } Value;

typedef struct {
    enum { OTHER, NUMBER, TEXT, LIST, MAP } type;
    double number;
    uint64_t count; /* of a text's bytes, a list's items or a map's pairs */
    Value body;     /* what follows the head */
} Head;

static uint64_t take(Value *from, int size) {
    uint64_t bits = 0;
    if (!from->at || from->end - from->at < size) from->at = NULL;
    while (from->at && size--) bits = bits << 8 | *from->at++;
    return bits;
}

static Head head(Value value) {
    Head h = {OTHER, NAN, 0, value};
    int mark = (int)take(&h.body, 1);
    if (mark < 0x80 || mark >= 0xe0) h.type = NUMBER, h.number = (int8_t)mark;
    else if (mark < 0x90) h.type = MAP, h.count = mark & 15;
    else if (mark < 0xa0) h.type = LIST, h.count = mark & 15;
    else if (mark < 0xc0) h.type = TEXT, h.count = mark & 31;
    else if (mark >= 0xde) h.type = MAP, h.count = take(&h.body, 2 << (mark - 0xde));
    else if (mark >= 0xdc) h.type = LIST, h.count = take(&h.body, 2 << (mark - 0xdc));
    else if (mark >= 0xd9) h.type = TEXT, h.count = take(&h.body, 1 << (mark - 0xd9));
    else if (mark >= 0xcb && mark <= 0xd3) { /* a double, then unsigned and signed integers */
        int size = 1 << (mark & 3);
        uint64_t bits = take(&h.body, size);
        bool negative = mark >= 0xd0 && bits >> (8 * size - 1);
        h.type = NUMBER, h.number = (double)bits - (negative ? ldexp(1, 8 * size) : 0);
        if (mark == 0xcb) memcpy(&h.number, &bits, sizeof bits);
    }
    return h.body.at ? h : (Head){OTHER, NAN, 0, h.body};
}

static Value skip(Value value, uint64_t count) {
    while (value.at && count--) {
        Head h = head(value);
        value = h.body;
        if (h.type != TEXT) count += h.type == MAP ? 2 * h.count : h.count;
        else value.at = h.count <= (uint64_t)(value.end - value.at) ? value.at + h.count : NULL;
    }
    return value;
}

static bool is_text(Value value, const char *text) {
    Head h = head(value);
    return h.type == TEXT && skip(value, 1).at && h.count == strlen(text)
        && !memcmp(h.body.at, text, h.count);
}

static Value item(Value list, uint64_t index) {
    Head h = head(list);
    return h.type == LIST && index < h.count ? skip(h.body, index) : (Value){NULL, NULL};
}

static Value field(Value map, const char *key) {
    Head h = head(map);
    for (Value at = h.body; h.type == MAP && at.at && h.count--; at = skip(at, 2))
        if (is_text(at, key)) return skip(at, 1);
    return (Value){NULL, NULL};
}

static double number(Value value) { return head(value).number; }

/* Lists and maps hold at most 15 entries here, and a text at most 31 bytes. */
typedef struct { uint8_t bytes[256]; size_t size; } Writer;

static void put(Writer *to, int byte) { to->bytes[to->size++] = (uint8_t)byte; }
static void put_list(Writer *to, int count) { put(to, 0x90 | count); }
static void put_map(Writer *to, int count) { put(to, 0x80 | count); }
static void put_bool(Writer *to, bool truth) { put(to, 0xc2 | truth); }

static void put_text(Writer *to, const char *text) {
    put(to, 0xa0 | (int)strlen(text));
    while (*text) put(to, *text++);
}

static void put_number(Writer *to, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    put(to, 0xcb);
    for (int shift = 56; shift >= 0; shift -= 8) put(to, (int)(bits >> shift & 255));
}
