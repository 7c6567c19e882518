/* Written by Peewit: {{ software }}, for the {{ cpu.name }}.
 *
 * This header belongs to the libpeewit.a beside it, which has these built in:
{% if setup %}
 *   - a {{ setup.camera.width }} x {{ setup.camera.height }} camera, and a target with {{ setup.target.landmark | length }} landmarks{{ " and an edge model" if setup.target.edges }}
{% endif %}
{% if equipment %}
 *   - a craft with {{ wheels }} wheels{{ " and an imager" if equipment.imager }}
{% endif %}
{% if program %}
 *   - a program of {{ program.step | length }} step{{ "s" if program.step[1:] }}, from {{ program.step[0].start_s | round(3) }} to {{ program.step[-1].end_s | round(3) }} s
{% endif %}
 *
 * The library has no heap and no globals. It needs libm, and {{ stack_bytes }} bytes of stack besides
 * libm's own. Calls on one state must not overlap. Units are SI, and quaternions are Hamilton's,
 * as w, x, y, z. Each field means what it does in the message of the same name in Peewit's protocol.
 */
#ifndef PEEWIT_H
#define PEEWIT_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a call returns. One that is refused changes nothing, and writes no answer. */
enum {
    PEEWIT_OK,
    PEEWIT_INVALID,   /* a number is not finite or is out of range, or the hints are unusable */
    PEEWIT_TOO_EARLY, /* t_s has not increased. If the next follows from it, it starts afresh */
    PEEWIT_UNLOCATED, /* the attitude or the orbit is not yet known */
    PEEWIT_UNTIMELY,  /* it is too late for the program's first step, or over a day too soon */
    PEEWIT_UNFLYABLE, /* from here, the program would pass one of the craft's limits */
    PEEWIT_BUSY       /* the program has already been started */
};

/* All that the library remembers. It holds no pointers, so it can be copied or moved. */
typedef struct {
    uint64_t words[{{ state_bytes // 8 }}];
} peewit_state;

/* Call this first, and again to start afresh. */
void peewit_init(peewit_state *state);

/* Counts since peewit_init. */
typedef struct {
    uint32_t time_jumps;
    uint32_t numerical_resets;
    uint32_t frozen_frames;
    uint32_t unseen_frames;
    uint32_t silences;
    uint32_t star_outages;
    uint32_t failed_wheels;
} peewit_faults;

void peewit_count_faults(const peewit_state *state, peewit_faults *faults);
{% if setup %}

/* ---- The tracker. Camera axes are x right, y down and z forward. ---- */

#define PEEWIT_WIDTH {{ setup.camera.width }}
#define PEEWIT_HEIGHT {{ setup.camera.height }}
#define PEEWIT_LANDMARKS {{ names | length or 1 }}
{% if setup.target.edges %}
#define PEEWIT_EDGES {{ listed }}
{% endif %}

/* The numbers of the landmarks, and then of any keypoints:
{% for name in names %}
 * {{ "%3d" % loop.index0 }}  {{ name }}
{% endfor %}
 */

/* Used only during a search, and holds nothing between frames. It can be in slower memory. */
typedef struct {
    uint16_t samples[{{ pyramid_bytes // 2 }}];
} peewit_pyramid;

typedef struct {
    double t_s;    /* the middle of the exposure, by the clock of any readings */
    double sun[3]; /* towards it; all zero if it is not known */
    int32_t bits;  /* of a pixel: 8, or 16 for a little-endian uint16_t */
    int32_t hint_count; /* 0, or from 4 to PEEWIT_LANDMARKS */
    int32_t hint_landmarks[PEEWIT_LANDMARKS];
    double hint_pixels[PEEWIT_LANDMARKS][2]; /* roughly where those are */
    bool has_pose;        /* start again from this one, which is good to 5 degrees and 5% of the range */
    double position_m[3];
    double quaternion[4];
} peewit_frame;

enum { PEEWIT_SEARCHING, PEEWIT_COASTING, PEEWIT_TRACKING };

/* Trust it if its status is PEEWIT_TRACKING and it is not ambiguous. */
typedef struct {
    double t_s;
    int32_t status;         /* while it is PEEWIT_SEARCHING, all that follows is zero */
    bool ambiguous;         /* another pose explains the frame as well */
    bool aliased;           /* the target turns too fast for its rate to be trusted */
    double position_m[3];   /* the target's origin */
    double quaternion[4];   /* camera from target */
    double velocity_m_s[3];
    double rate_rad_s[3];   /* in target axes */
    double covariance[12][12]; /* position, attitude in camera axes, velocity and rate */
    double rms_px;
    int32_t count;          /* of the landmarks that were measured */
    int32_t landmarks[PEEWIT_LANDMARKS];
    float pixels[PEEWIT_LANDMARKS][2];
{% if setup.target.edges %}
    int32_t edge_count;     /* of the points of the mesh's edges that were measured */
    int32_t edge_view;
    uint8_t edges[PEEWIT_EDGES];
{% endif %}
} peewit_pose;

/* `pixels` is a grey frame, with no padding between its rows. Give NULL for one that never came. */
int peewit_track(peewit_state *state, peewit_pyramid *pyramid, const peewit_frame *frame,
                 const void *pixels, peewit_pose *pose);
{% endif %}
{% if equipment %}

/* ---- The autopilot. Body axes are the camera's. ---- */

#define PEEWIT_WHEELS {{ wheels }}
#define PEEWIT_CYCLE_S {{ equipment.craft.cycle_s }}

typedef struct {
    double t_s;
    double gyro_rad_s[3]; /* the mean since the last cycle */
    double wheels_n_m_s[PEEWIT_WHEELS];
    double stage[3];      /* the imager's: x and y in metres, and its turn in radians */
    double sun[3];        /* towards it; all zero if it is not known */
    bool has_star;        /* a star tracker's fix has arrived */
    bool has_fix;         /* a GNSS fix has */
    double star_t_s;
    double star_quaternion[4]; /* inertial from body */
    double fix_t_s;
    double fix_position_m[3];  /* inertial */
    double fix_velocity_m_s[3];
} peewit_readings;

enum { PEEWIT_SAFE, PEEWIT_WAITING, PEEWIT_RUNNING, PEEWIT_DONE };

typedef struct {
    double t_s;
    double torques_n_m[PEEWIT_WHEELS];
    int32_t state;
    int32_t step;         /* of the program, from 0; or -1 */
    int32_t failed_wheel; /* the last that was found to have failed; or -1 */
    bool saturated;
    bool camera_on;
    bool located;         /* the attitude and the orbit are known */
    double quaternion[4];
    double rate_rad_s[3];
    double error_rad;
    double stage_rates[3];
    double expose_at_s;   /* this and those below are NaN when they do not apply */
    double line_rate_hz;
    double yaw_rad;
    double smear_px;
    double longest_exposure_s;
} peewit_commands;

/* Call this every PEEWIT_CYCLE_S, before peewit_track. If the readings stop, zero the torques. */
int peewit_control(peewit_state *state, const peewit_readings *readings, peewit_commands *commands);
{% if program %}

/* Check the whole program against the craft's limits, and then fly it. This takes as long as many
 * cycles. Until it has returned PEEWIT_OK, the craft holds its attitude. */
int peewit_start_program(peewit_state *state);

/* After a restart: take up the program wherever it has got to, without checking it again. */
void peewit_resume_program(peewit_state *state);

/* Drop the program for a safe hold. */
void peewit_abort_program(peewit_state *state);

bool peewit_has_program(const peewit_state *state);
{% endif %}
{% endif %}

#ifdef __cplusplus
}
#endif

#endif
