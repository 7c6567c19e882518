/* From the header's structures to the kernels' records, and back. The kernels do all the work. */

#include "peewit.h"

#include <stddef.h>

#define COPY(to, from) __builtin_memcpy(to, from, sizeof(to) < sizeof(from) ? sizeof(to) : sizeof(from))
#define SIZED(array) array, sizeof(array)

/* Where an array is whose length depends on the target or the program. */
typedef struct {
    uint32_t offset, length;
} Extent;
#define ITEMS(extent) ((void *)((char *)&(extent) + (extent).offset))

{{ declarations }}
{% for name, value in constants.items() %}
#define {{ name }} {{ value }}
{% endfor %}

{% for prototype in prototypes %}
{{ prototype }};
{% endfor %}

typedef struct {
{% for name, (kind, size) in blocks.items() %}
    union {
        {{ kind }} {{ name }};
        char {{ name }}_with_arrays[{{ size }}];
    };
{% endfor %}
    bool carried; /* the autopilot has had readings, and can tell the tracker how the camera turns */
} State;
_Static_assert(sizeof(State) == sizeof(peewit_state), "State");

{% for name, words in snapshots.items() %}
static const uint64_t fresh_{{ name }}[] = { {{ words | join("u, ") }}u };
{% endfor %}
{% if shape %}
static const uint64_t shape[] = { {{ shape | join("u, ") }}u };
{% endif %}

void peewit_init(peewit_state *state) {
    State *own = (State *)state;
{% for name in blocks %}
    peewit_kernel_restore(&own->{{ name }}, SIZED(fresh_{{ name }}));
{% endfor %}
    own->carried = false;
}

void peewit_count_faults(const peewit_state *state, peewit_faults *faults) {
    const State *own = (const State *)state;
    *faults = (peewit_faults){0};
{% for block, names in faults.items() if block in blocks %}
{% for name in names %}
    faults->{{ name }} += own->{{ block }}.faults.{{ name }};
{% endfor %}
{% endfor %}
}

static int result_of(int64_t outcome) {
    return outcome == TAKEN ? PEEWIT_OK : outcome == TOO_EARLY ? PEEWIT_TOO_EARLY : PEEWIT_INVALID;
}
{% if setup %}

static bool are_usable_hints(const peewit_frame *frame) {
    int count = frame->hint_count;
    if (count != 0 && (count < 4 || count > {{ setup.target.names | length }})) return false;
    for (int k = 0; k < count; k++) {
        int32_t landmark = frame->hint_landmarks[k];
        double u = frame->hint_pixels[k][0], v = frame->hint_pixels[k][1];
        if (!(-0.5 <= u && u < PEEWIT_WIDTH && -0.5 <= v && v < PEEWIT_HEIGHT)) return false;
        if (landmark < 0 || landmark >= PEEWIT_LANDMARKS) return false;
        for (int earlier = 0; earlier < k; earlier++)
            if (frame->hint_landmarks[earlier] == landmark) return false;
    }
    return true;
}

static bool give_rough_pose(FrameHeader *header, const peewit_frame *frame) {
    const double *p = frame->position_m, *q = frame->quaternion;
    double range2 = p[0] * p[0] + p[1] * p[1] + p[2] * p[2];
    double length = __builtin_sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
    if (!(1e-8 < range2 && range2 < 1e14 && 0.95 < length && length < 1.05)) return false;
    header->posed = true;
    COPY(header->pose.position, frame->position_m);
    COPY(header->pose.quaternion, frame->quaternion);
    return true;
}

static void give_hints(TrackerState *tracker, const peewit_frame *frame) {
    LandmarkHint *hints = ITEMS(tracker->search.hints);
    tracker->search.hint_count = frame->hint_count;
    tracker->hinted = frame->hint_count > 0;
    for (int k = 0; k < frame->hint_count; k++) {
        hints[k].landmark = frame->hint_landmarks[k];
        hints[k].u = frame->hint_pixels[k][0];
        hints[k].v = frame->hint_pixels[k][1];
    }
}

static void give_pose(peewit_pose *pose, const Report *report) {
    const float(*measured)[3] = ITEMS(report->measured);
    *pose = (peewit_pose){.t_s = report->t_s, .status = report->status};
    if (report->status == PEEWIT_SEARCHING) return;
    pose->ambiguous = report->ambiguous;
    pose->aliased = report->aliased;
    COPY(pose->position_m, report->pose.position);
    COPY(pose->quaternion, report->pose.quaternion);
    COPY(pose->velocity_m_s, report->velocity);
    COPY(pose->rate_rad_s, report->rate);
    COPY(pose->covariance, report->covariance);
    pose->count = report->count;
    pose->rms_px = report->count || report->edge_count ? report->rms_px : 0;
{% if shape %}
    pose->edge_count = report->edge_count;
    if (report->edge_count) {
        pose->edge_view = report->edge_view;
        __builtin_memcpy(pose->edges, ITEMS(report->edges), PEEWIT_EDGES);
    }
{% endif %}
    for (int k = 0; k < pose->count; k++) {
        pose->landmarks[k] = measured[k][0];
        pose->pixels[k][0] = measured[k][1];
        pose->pixels[k][1] = measured[k][2];
    }
}

int peewit_track(peewit_state *state, peewit_pyramid *pyramid, const peewit_frame *frame,
                 const void *pixels, peewit_pose *pose) {
    State *own = (State *)state;
    TrackerState *tracker = &own->tracker;
    FrameHeader header = {.t_s = frame->t_s, .stamp_s = frame->t_s, .deep = frame->bits == 16};
    COPY(header.sun, frame->sun);
    if (frame->bits != 8 && frame->bits != 16) return PEEWIT_INVALID;
    if (!are_usable_hints(frame) || (frame->hint_count && !pixels)) return PEEWIT_INVALID;
    if (frame->has_pose && !(pixels && give_rough_pose(&header, frame))) return PEEWIT_INVALID;
    int64_t outcome = peewit_kernel_begin_frame(&own->guard, tracker, SIZED(fresh_tracker), &header);
    if (outcome != TAKEN) return result_of(outcome);
{% if equipment %}
    if (own->carried) peewit_kernel_pass_to_tracker(&own->pilot, tracker);
{% endif %}
    give_hints(tracker, frame);
    int64_t size = pixels ? PEEWIT_WIDTH * PEEWIT_HEIGHT << header.deep : 0;
    int64_t need = peewit_kernel_follow_frame(tracker, pixels, size);
    if (need) peewit_kernel_search_frame(tracker, pixels, size, SIZED(pyramid->samples), need);
{% if shape %}
    if (peewit_kernel_follow_edges(tracker, (void *)shape, pixels, size))
        peewit_kernel_search_edges(tracker, (void *)shape, pixels, size, SIZED(pyramid->samples));
{% endif %}
{% if equipment %}
    if (own->carried) peewit_kernel_pass_to_control(&own->pilot, tracker);
{% endif %}
    peewit_kernel_end_frame(&own->guard, tracker, SIZED(fresh_tracker));
    give_pose(pose, &tracker->track.report);
    return PEEWIT_OK;
}
{% endif %}
{% if equipment %}

static void give_commands(peewit_commands *commands, const Pilot *pilot) {
    const ControlOutput *output = &pilot->control.output;
    *commands = (peewit_commands){
        .t_s = output->t_s,
        .state = output->state,
        .step = output->step,
        .failed_wheel = pilot->last_failed,
        .saturated = output->saturated,
        .camera_on = output->camera_on,
        .located = output->known,
        .error_rad = output->error,
        .expose_at_s = output->compensation.expose_at_s,
        .line_rate_hz = output->compensation.line_rate_hz,
        .yaw_rad = output->compensation.yaw,
        .smear_px = output->compensation.smear_px,
        .longest_exposure_s = output->compensation.longest_exposure_s,
    };
    COPY(commands->torques_n_m, output->torques);
    COPY(commands->quaternion, output->attitude);
    COPY(commands->rate_rad_s, output->rate);
    COPY(commands->stage_rates, output->compensation.rates);
}

int peewit_control(peewit_state *state, const peewit_readings *readings, peewit_commands *commands) {
    State *own = (State *)state;
    SensorData sensors = {.wheel_count = PEEWIT_WHEELS, .t_s = readings->t_s};
    if (readings->has_star && __builtin_isnan(readings->star_t_s)) return PEEWIT_INVALID;
    if (readings->has_fix && __builtin_isnan(readings->fix_t_s)) return PEEWIT_INVALID;
    sensors.star_s = readings->has_star ? readings->star_t_s : __builtin_nan("");
    sensors.fix_s = readings->has_fix ? readings->fix_t_s : __builtin_nan("");
    COPY(sensors.gyro, readings->gyro_rad_s);
    COPY(sensors.wheels, readings->wheels_n_m_s);
    COPY(sensors.stage, readings->stage);
    COPY(sensors.sun, readings->sun);
    COPY(sensors.star, readings->star_quaternion);
    COPY(sensors.fix_position, readings->fix_position_m);
    COPY(sensors.fix_velocity, readings->fix_velocity_m_s);
    int64_t outcome = peewit_kernel_fly(&own->pilot, &own->timeline, &sensors, SIZED(fresh_control));
    if (outcome != TAKEN) return result_of(outcome);
    own->carried = true;
    give_commands(commands, &own->pilot);
    return PEEWIT_OK;
}
{% endif %}
{% if program %}

int peewit_start_program(peewit_state *state) {
    State *own = (State *)state;
    if (peewit_has_program(state)) return PEEWIT_BUSY;
    switch (peewit_kernel_accept_program(&own->pilot, &own->timeline)) {
    case VALID: return PEEWIT_OK;
    case UNLOCATED: return PEEWIT_UNLOCATED;
    case OVER: case TOO_LONG: case UNDER_WAY: return PEEWIT_UNTIMELY;
    default: return PEEWIT_UNFLYABLE;
    }
}

void peewit_resume_program(peewit_state *state) {
    if (!peewit_has_program(state)) ((State *)state)->pilot.rejoining = true;
}

void peewit_abort_program(peewit_state *state) {
    peewit_kernel_abort_program(&((State *)state)->pilot);
}

bool peewit_has_program(const peewit_state *state) {
    return peewit_kernel_has_program(&((State *)state)->pilot);
}
{% endif %}
