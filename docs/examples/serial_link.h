/* The serial link of docs/protocol.md, whose rules the comments cite. An answer is one packet.
 * Only `link_open`, `transmit` and `link_receive` call the operating system. */

#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

enum { DATA = 1, LAST = 2, MISSING = 4 };
enum { HEADER = 13, PAYLOAD = 480, CRC = 4, PACKET = HEADER + PAYLOAD + CRC, LENGTH = 4 };
enum { WINDOW = 16, TIMEOUT_MS = 250, MAX_MESSAGE = 1 << 16 };

typedef struct {
    int port;
    uint32_t id, peer;
    uint16_t oldest, next, expected; /* packet numbers: two of its own, and the peer's */
    struct { uint8_t bytes[PAYLOAD]; size_t size; } unacknowledged[WINDOW];
    uint8_t input[4096], piece[PACKET + 4], message[MAX_MESSAGE];
    size_t input_size, input_used, piece_size, message_size; /* the last two may exceed the room */
} Link;

static uint32_t crc32(const uint8_t *bytes, size_t size) {
    uint32_t crc = 0xffffffff;
    while (size--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    }
    return ~crc;
}

static uint32_t load(const uint8_t *from, int size) {
    return size ? from[0] | load(from + 1, size - 1) << 8 : 0;
}

static void store(uint8_t *to, int size, uint32_t value) {
    for (; size--; value >>= 8) *to++ = (uint8_t)value;
}

static bool link_open(Link *link, const char *device, speed_t speed) {
    struct termios line;
    link->id = ((uint32_t)time(NULL) << 16 ^ (uint32_t)getpid()) | 1u << 31; /* new at each start */
    link->port = open(device, O_RDWR | O_NOCTTY);
    if (link->port < 0 || tcgetattr(link->port, &line)) return false;
    cfmakeraw(&line);
    cfsetspeed(&line, speed);
    line.c_cflag = (line.c_cflag | CLOCAL | CREAD) & ~(CSTOPB | CRTSCTS);
    return !tcsetattr(link->port, TCSAFLUSH, &line);
}

/* With DATA among the flags, it carries the payload of that `number`. */
static void transmit(Link *link, int flags, uint16_t number) {
    uint8_t packet[PACKET] = {(uint8_t)flags}, line[PACKET + 5] = {0};
    size_t size = flags & DATA ? link->unacknowledged[number % WINDOW].size : 0;
    store(packet + 1, 4, link->id);
    store(packet + 5, 4, link->peer);
    store(packet + 9, 2, number);
    store(packet + 11, 2, link->expected);
    memcpy(packet + HEADER, link->unacknowledged[number % WINDOW].bytes, size);
    store(packet + HEADER + size, CRC, crc32(packet, HEADER + size));

    size_t code = 1, end = 2; /* COBS: each code byte gives the distance to the next */
    for (size_t k = 0; k < HEADER + size + CRC; k++) {
        if (packet[k]) line[end++] = packet[k];
        if (!packet[k] || end - code == 255) line[code] = (uint8_t)(end - code), code = end++;
    }
    line[code] = (uint8_t)(end - code);
    if (write(link->port, line, end + 1) < 0) return; /* as good as lost, and so sent again */
}

static void resend(Link *link) {
    if (link->oldest != link->next) transmit(link, DATA | LAST, link->oldest);
}

static void link_send(Link *link, const uint8_t *message, size_t size) {
    uint8_t *payload = link->unacknowledged[link->next % WINDOW].bytes;
    store(payload, LENGTH, (uint32_t)size);
    memcpy(payload + LENGTH, message, size);
    link->unacknowledged[link->next % WINDOW].size = LENGTH + size;
    transmit(link, DATA | LAST, link->next++);
}

/* Undoes COBS in place. The packet's size, or 0 if it is damaged. */
static size_t unstuff(uint8_t *piece, size_t size) {
    size_t end = 0;
    for (size_t at = 0, code; at < size; at += code) {
        if (at + (code = piece[at]) > size) return 0;
        memmove(piece + end, piece + at + 1, code - 1);
        end += code - 1;
        if (code < 255 && at + code < size) piece[end++] = 0;
    }
    return end >= HEADER + CRC && crc32(piece, end - CRC) == load(piece + end - CRC, CRC) ? end : 0;
}

/* True if it ends a message. The answer to that message then acknowledges it. */
static bool take_packet(Link *link, const uint8_t *packet, size_t size) {
    int flags = packet[0];
    uint32_t sender = load(packet + 1, 4), receiver = load(packet + 5, 4);
    uint16_t number = (uint16_t)load(packet + 9, 2), expected = (uint16_t)load(packet + 11, 2);
    if (sender != link->peer) { /* rule 2 */
        link->peer = sender;
        link->message_size = link->oldest = link->next = link->expected = 0;
    }
    if (receiver != link->id) return transmit(link, 0, 0), false; /* rule 3 */
    if ((uint16_t)(expected - link->oldest) <= (uint16_t)(link->next - link->oldest))
        link->oldest = expected; /* rule 4 */
    if (flags & MISSING) resend(link);
    if (!(flags & DATA)) return false;

    bool has_room = (uint16_t)(link->next - link->oldest) < WINDOW;
    if (number == link->expected && has_room) { /* rule 5 */
        size -= HEADER + CRC;
        if (link->message_size + size <= MAX_MESSAGE)
            memcpy(link->message + link->message_size, packet + HEADER, size);
        link->message_size += size;
        link->expected++;
        if (flags & LAST) return true;
    }
    return transmit(link, 0, 0), false;
}

static bool take_byte(Link *link, uint8_t byte) {
    size_t size = link->piece_size++;
    if (byte && size < sizeof link->piece) link->piece[size] = byte;
    if (byte) return false;
    link->piece_size = 0;
    if (!size) return false;
    if (size <= sizeof link->piece && (size = unstuff(link->piece, size)))
        return take_packet(link, link->piece, size);
    return transmit(link, MISSING, 0), false;
}

/* Waits for a message, which must be answered before the next call. Its `size` is that of its
 * msgpack data, or 0 if it is too long. NULL means that the port has gone. */
static const uint8_t *link_receive(Link *link, size_t *size) {
    for (link->message_size = 0;;) {
        while (link->input_used < link->input_size) {
            if (!take_byte(link, link->input[link->input_used++])) continue;
            *size = load(link->message, LENGTH);
            if (link->message_size > MAX_MESSAGE || LENGTH + *size > link->message_size) *size = 0;
            return link->message + LENGTH;
        }
        if (!poll(&(struct pollfd){link->port, POLLIN, 0}, 1, TIMEOUT_MS)) {
            resend(link);
            continue;
        }
        ssize_t count = read(link->port, link->input, sizeof link->input);
        if (count <= 0) return NULL;
        link->input_size = (size_t)count, link->input_used = 0;
    }
}
