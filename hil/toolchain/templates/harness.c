/* The library's arguments at fixed addresses, so that an emulator can call it on any processor. */

#include "peewit.h"

peewit_state state;
peewit_faults faults;
int32_t result;

void init(void) { peewit_init(&state); }
void count_faults(void) { peewit_count_faults(&state, &faults); }
{% if setup %}

peewit_pyramid pyramid;
peewit_frame frame;
uint16_t pixels[PEEWIT_WIDTH * PEEWIT_HEIGHT];
peewit_pose pose;

void track(void) { result = peewit_track(&state, &pyramid, &frame, pixels, &pose); }
{% endif %}
{% if equipment %}

peewit_readings readings;
peewit_commands commands;

void control(void) { result = peewit_control(&state, &readings, &commands); }
{% endif %}
{% if program %}
void start_program(void) { result = peewit_start_program(&state); }
void resume_program(void) { peewit_resume_program(&state); }
void abort_program(void) { peewit_abort_program(&state); }
void has_program(void) { result = peewit_has_program(&state); }
{% endif %}
