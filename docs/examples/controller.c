/* A PD controller that points at nadir, in plain C on a serial port. It allocates nothing.
 *
 *     cc -O2 -o controller controller.c -lm
 *     peewit run cubesat --link serial --software './controller {link}'
 */

#define _DEFAULT_SOURCE
#include <stdio.h>

#include "msgpack.h"
#include "serial_link.h"

#define BANDWIDTH_RAD_S 2.0
#define DAMPING 0.9
enum { MAX_WHEELS = 4, MAX_EVENTS = 1024 };

typedef struct { double x, y, z; } Vector;

static Vector add(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vector scale(double k, Vector a) { return (Vector){k * a.x, k * a.y, k * a.z}; }
static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static Vector unit(Vector a) { return scale(1 / sqrt(dot(a, a)), a); }

static Vector cross(Vector a, Vector b) {
    return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/* `v` turned by the quaternion with scalar part `w` and vector part `u`. */
static Vector rotate(double w, Vector u, Vector v) {
    return add(v, scale(2, cross(u, add(cross(u, v), scale(w, v)))));
}

static Vector vector(Value list, int first) {
    return (Vector){
        number(item(list, first)), number(item(list, first + 1)), number(item(list, first + 2))};
}

typedef struct {
    int wheels, events;
    Vector inertia[3], allocation[MAX_WHEELS];
    double max_torque, event_s[MAX_EVENTS]; /* events alternate, beginning with "on" */
    bool has_fix, has_error;
    double fix_s, error_s;
    Vector position, normal, error; /* the error is the turn to nadir, in body axes */
} Controller;

static void equip(Controller *c, Value craft) {
    Value inertia = field(craft, "inertia_kg_m2"), wheels = field(craft, "wheels");
    Value axes = field(wheels, "axes");
    Vector moments = vector(inertia, 0), row[3] = {{0, 0, 0}};
    *c = (Controller){.inertia = {{moments.x, 0, 0}, {0, moments.y, 0}, {0, 0, moments.z}}};
    for (int k = 0; k < 3 && isnan(moments.x); k++) c->inertia[k] = vector(item(inertia, k), 0);
    c->max_torque = number(field(wheels, "max_torque_n_m"));

    /* The pseudo-inverse of the axes, negated: the body gets the opposite of a wheel's torque. */
    for (; c->wheels < MAX_WHEELS && item(axes, c->wheels).at; c->wheels++) {
        Vector a = c->allocation[c->wheels] = unit(vector(item(axes, c->wheels), 0));
        row[0] = add(row[0], scale(a.x, a));
        row[1] = add(row[1], scale(a.y, a));
        row[2] = add(row[2], scale(a.z, a));
    }
    Vector x = cross(row[1], row[2]), y = cross(row[2], row[0]), z = cross(row[0], row[1]);
    for (Vector *a = c->allocation; a < c->allocation + c->wheels; a++)
        *a = scale(-1 / dot(row[0], x), (Vector){dot(x, *a), dot(y, *a), dot(z, *a)});
}

static void load_program(Controller *c, Value events) {
    for (c->events = 0; c->events < MAX_EVENTS && item(events, c->events).at; c->events++)
        c->event_s[c->events] = number(field(item(events, c->events), "t_s"));
}

/* The small turn from a star fix's attitude to nadir: z down, and y against the orbit normal. */
static void measure_error(Controller *c, Value star, double orbit_rate) {
    Value q = field(star, "quaternion");
    double w = number(item(q, 0)), t_s = number(field(star, "t_s"));
    double angle = orbit_rate * (t_s - c->fix_s);
    Vector normal = unit(c->normal), inverse = scale(-1, vector(q, 1));
    Vector up = rotate(cos(angle / 2), scale(sin(angle / 2), normal), unit(c->position));
    Vector y = rotate(w, inverse, scale(-1, normal)), z = rotate(w, inverse, scale(-1, up));
    Vector x = cross(y, z);
    c->error = scale(0.5, (Vector){y.z - z.y, z.x - x.z, x.y - y.x});
    c->error_s = t_s, c->has_error = true;
}

/* On the body. It is zero until there has been a GNSS fix, and then a star fix. */
static Vector torque(Controller *c, Value readings) {
    Value fix = field(readings, "fix"), star = field(readings, "star");
    if (fix.at) {
        c->position = vector(field(fix, "position_m"), 0);
        c->normal = cross(c->position, vector(field(fix, "velocity_m_s"), 0));
        c->fix_s = number(field(fix, "t_s")), c->has_fix = true;
    }
    if (!c->has_fix) return (Vector){0, 0, 0};
    double orbit_rate = sqrt(dot(c->normal, c->normal)) / dot(c->position, c->position);
    if (star.at) measure_error(c, star, orbit_rate);
    if (!c->has_error) return (Vector){0, 0, 0};

    Vector rate = vector(field(readings, "gyro_rad_s"), 0);
    Vector rate_error = add((Vector){0, -orbit_rate, 0}, scale(-1, rate));
    double now_s = number(field(readings, "t_s"));
    c->error = add(c->error, scale(now_s - c->error_s, rate_error)), c->error_s = now_s;
    Vector a = add(scale(BANDWIDTH_RAD_S, c->error), scale(2 * DAMPING, rate_error));
    a = scale(BANDWIDTH_RAD_S, a);
    return (Vector){dot(c->inertia[0], a), dot(c->inertia[1], a), dot(c->inertia[2], a)};
}

static void begin(Writer *out, const char *type, int fields) {
    put_list(out, 4), put(out, 1), put_text(out, type), put(out, 0), put_map(out, fields);
}

static void command(Controller *c, Value readings, Writer *out) {
    Vector wanted = torque(c, readings);
    int passed = 0;
    while (passed < c->events && c->event_s[passed] <= number(field(readings, "t_s"))) passed++;
    begin(out, "Commands", 2);
    put_text(out, "camera_on"), put_bool(out, passed % 2);
    put_text(out, "torques_n_m"), put_list(out, c->wheels);
    for (int k = 0; k < c->wheels; k++)
        put_number(out, fmax(-c->max_torque, fmin(dot(c->allocation[k], wanted), c->max_torque)));
}

static void answer(Controller *c, Value message, Writer *out) {
    Value type = item(message, 1), fields = item(message, 3);
    if (!fields.at) {
        begin(out, "Refusal", 1), put_text(out, "reason"), put_text(out, "too long, or damaged");
    } else if (is_text(type, "Hello")) {
        begin(out, "Hello", 1), put_text(out, "software"), put_text(out, "C controller 1.0");
    } else if (is_text(type, "Readings")) {
        command(c, fields, out);
    } else {
        if (is_text(type, "Equip")) equip(c, field(fields, "craft"));
        if (is_text(type, "Program")) load_program(c, field(fields, "event"));
        begin(out, "Ready", 0);
    }
}

int main(int count, char **arguments) {
    static Link link;
    static Controller controller;
    if (count != 2) return fprintf(stderr, "usage: controller DEVICE\n"), 2;
    if (!link_open(&link, arguments[1], B921600)) return perror(arguments[1]), 1;
    size_t size;
    for (const uint8_t *data; (data = link_receive(&link, &size));) {
        Writer out = {.size = 0};
        answer(&controller, (Value){data, data + size}, &out);
        link_send(&link, out.bytes, out.size);
    }
    return 0;
}
