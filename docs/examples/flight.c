/* The least program around libpeewit.a: raw 8-bit frames in, trusted poses out.
 *
 *     peewit build separation --cpu x86-64 --out flight
 *     cc -I flight flight.c flight/libpeewit.a -lm -o flight/track
 *     ffmpeg -i video.mkv -f rawvideo -pix_fmt gray - | flight/track
 */
#include <stdio.h>

#include "peewit.h"

static peewit_state state;
static peewit_pyramid pyramid;
static uint8_t pixels[PEEWIT_HEIGHT][PEEWIT_WIDTH];

int main(void) {
    peewit_frame frame = {.bits = 8};
    peewit_pose pose;
    peewit_init(&state);
    for (int number = 0; fread(pixels, sizeof pixels, 1, stdin) == 1; number++) {
        frame.t_s = number / 30.0;
        if (peewit_track(&state, &pyramid, &frame, pixels, &pose) != PEEWIT_OK) return 1;
        if (pose.status == PEEWIT_TRACKING && !pose.ambiguous) {
            const double *p = pose.position_m;
            printf("%d %.12f %.12f %.12f\n", number, p[0], p[1], p[2]);
        }
    }
    return 0;
}
