// A V4L2 capture driver at the level of system calls, for LD_PRELOAD. It is built against the
// kernel's own header, and follows the specification, including its errors.
//
// Opening /dev/video77 connects to the socket named by V4L2_DRIVER, at which the test plays the
// hardware: it describes the camera, hears what was granted, and sends frames. No socket is a
// camera that is not there, and a closed one has been unplugged. The descriptor is that socket's,
// so poll() works unaided, and the test can see whether it was ever closed.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

enum { MOST = 8, PAGE = 4096, HBLANK = 160, PIXEL_RATE = 16000000 };
enum { NO_CONTROLS, WEBCAM, BARE_SENSOR };

typedef struct { int64_t code, width, height, stride, size, rates[2]; } Mode;  // the rates in Hz
typedef struct { int64_t multiplanar, controls, busy, metadata, preset, preset_rate, count; Mode modes[MOST]; } Camera;
typedef struct { int64_t mode, rate, automatic, exposure, automatic_gain, gain; } State;
typedef struct { int64_t sequence, t_us, flags, size, error; } Frame;  // its bytes follow
typedef struct { uint32_t id; int64_t least, most, *value; } Control;

static int device = -1, streaming, allocated, queue[MOST], queued;
static char *memory[MOST];
static Camera camera;
static State state;
static int64_t hblank = HBLANK, pixel_rate = PIXEL_RATE;

static int read_all(void *into, size_t size) {
  return size == 0 || recv(device, into, size, MSG_WAITALL) == (ssize_t)size;
}

static int plug_in(void) {
  struct sockaddr_un address = {AF_UNIX};
  strncpy(address.sun_path, getenv("V4L2_DRIVER"), sizeof address.sun_path - 1);
  device = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (connect(device, (void *)&address, sizeof address) || !read_all(&camera, sizeof camera)) {
    close(device);
    errno = ENOENT;
    return -1;
  }
  state = (State){camera.preset, camera.preset_rate, V4L2_EXPOSURE_APERTURE_PRIORITY, 100, 1, 16};
  streaming = allocated = queued = 0;
  return device;
}

static Control *control_of(uint32_t id) {
  static Control controls[][5] = {
    [WEBCAM] = {
      {V4L2_CID_EXPOSURE_AUTO, 0, 3, &state.automatic},
      {V4L2_CID_EXPOSURE_ABSOLUTE, 1, 300, &state.exposure},
      {V4L2_CID_AUTOGAIN, 0, 1, &state.automatic_gain},
      {V4L2_CID_GAIN, 0, 100, &state.gain}},
    [BARE_SENSOR] = {
      {V4L2_CID_EXPOSURE, 1, 600, &state.exposure},  // in rows
      {V4L2_CID_ANALOGUE_GAIN, 16, 255, &state.gain},
      {V4L2_CID_HBLANK, HBLANK, HBLANK, &hblank},
      {V4L2_CID_PIXEL_RATE, PIXEL_RATE, PIXEL_RATE, &pixel_rate}},
  };
  for (Control *each = controls[camera.controls]; each->id; each++)
    if (each->id == id) return each;
  return NULL;
}

static int set_control(struct v4l2_control *asked) {
  Control *control = control_of(asked->id);
  if (!control) return EINVAL;
  if (asked->id == V4L2_CID_EXPOSURE_ABSOLUTE && state.automatic != V4L2_EXPOSURE_MANUAL) return EACCES;
  if (asked->value < control->least) asked->value = control->least;
  if (asked->value > control->most) asked->value = control->most;
  *control->value = asked->value;
  return 0;
}

static int get_format(struct v4l2_format *format) {
  Mode *mode = &camera.modes[state.mode];
  if (camera.multiplanar)
    format->fmt.pix_mp = (struct v4l2_pix_format_mplane){mode->width, mode->height, mode->code,
      V4L2_FIELD_NONE, .plane_fmt = {{mode->size, mode->stride}}, .num_planes = 1};
  else
    format->fmt.pix = (struct v4l2_pix_format){mode->width, mode->height, mode->code,
      V4L2_FIELD_NONE, mode->stride, mode->size};
  return 0;
}

// It grants the nearest mode, and goes back to that mode's first rate, as a USB camera does.
static int set_format(struct v4l2_format *format) {
  struct v4l2_pix_format *asked = &format->fmt.pix;  // both kinds begin alike
  int64_t least = INT64_MAX;
  if (camera.busy || allocated) return EBUSY;
  for (int k = 0; k < camera.count; k++) {
    Mode *mode = &camera.modes[k];
    int64_t miss = llabs(mode->width - asked->width) + llabs(mode->height - asked->height);
    miss += mode->code == asked->pixelformat ? 0 : 1000000;
    if (miss < least) least = miss, state.mode = k;
  }
  state.rate = camera.modes[state.mode].rates[0];
  return get_format(format);
}

static int stream_parameters(struct v4l2_streamparm *stream, int sets) {
  struct v4l2_fract *period = &stream->parm.capture.timeperframe;
  int64_t *rates = camera.modes[state.mode].rates;
  if (camera.controls == BARE_SENSOR) return ENOTTY;
  if (sets && streaming) return EBUSY;
  if (sets && period->numerator) {
    double asked = (double)period->denominator / period->numerator;
    state.rate = rates[(asked > 0.5 * (rates[0] + rates[1])) == (rates[1] > rates[0])];
  }
  stream->parm.capture.capability = V4L2_CAP_TIMEPERFRAME;
  *period = (struct v4l2_fract){1, state.rate};
  return 0;
}

static int describe(struct v4l2_buffer *buffer, int index, uint32_t used) {
  uint32_t size = camera.modes[state.mode].size;
  buffer->index = index;
  if (camera.multiplanar) {
    buffer->length = 1;
    buffer->m.planes[0] = (struct v4l2_plane){used, size, .m.mem_offset = index * PAGE};
  } else {
    buffer->bytesused = used, buffer->length = size, buffer->m.offset = index * PAGE;
  }
  return 0;
}

static int enqueue(struct v4l2_buffer *buffer) {
  for (int k = 0; k < queued; k++)
    if (queue[k] == (int)buffer->index) return EINVAL;
  queue[queued++] = buffer->index;
  return 0;
}

static int dequeue(struct v4l2_buffer *buffer) {
  Frame frame;
  int index = queue[0];
  if (!streaming) return EINVAL;
  if (!queued || recv(device, &frame, 1, MSG_PEEK | MSG_DONTWAIT) < 0) return EAGAIN;
  if (!read_all(&frame, sizeof frame) || !read_all(memory[index], frame.size)) return ENODEV;
  if (frame.error) return frame.error;
  memmove(queue, queue + 1, --queued * sizeof *queue);
  buffer->sequence = frame.sequence, buffer->flags = frame.flags;
  buffer->timestamp = (struct timeval){frame.t_us / 1000000, frame.t_us % 1000000};
  return describe(buffer, index, frame.size);
}

static int on_buffer(uint32_t request, struct v4l2_buffer *buffer, uint32_t type) {
  if (buffer->type != type || buffer->memory != V4L2_MEMORY_MMAP || buffer->reserved2) return EINVAL;
  if (camera.multiplanar && (!buffer->m.planes || buffer->length < 1)) return EINVAL;
  if (request == VIDIOC_DQBUF) return dequeue(buffer);
  if ((int)buffer->index >= allocated) return EINVAL;
  return request == VIDIOC_QBUF ? enqueue(buffer) : describe(buffer, buffer->index, 0);
}

static int list_format(struct v4l2_fmtdesc *entry) {
  if (entry->index >= camera.count) return EINVAL;
  entry->pixelformat = camera.modes[entry->index].code;
  return 0;
}

// Returns an errno, or 0.
static int carry_out(uint32_t request, void *argument) {
  uint32_t type = camera.multiplanar ? V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE : V4L2_BUF_TYPE_VIDEO_CAPTURE;
  uint32_t able = camera.multiplanar ? V4L2_CAP_VIDEO_CAPTURE_MPLANE : V4L2_CAP_VIDEO_CAPTURE;
  uint32_t first = *(uint32_t *)argument;  // in most requests, the type or the control
  struct v4l2_requestbuffers *wanted = argument;
  struct v4l2_ext_controls *batch = argument;
  struct v4l2_queryctrl *query = argument;
  struct v4l2_capability *about = argument;
  Control *control = control_of(first);
  char next;
  if (recv(device, &next, 1, MSG_PEEK | MSG_DONTWAIT) == 0) return ENODEV;
  switch (request) {
  case VIDIOC_QUERYCAP:
    about->capabilities = able | V4L2_CAP_META_CAPTURE | V4L2_CAP_STREAMING | V4L2_CAP_DEVICE_CAPS;
    about->device_caps = (camera.metadata ? V4L2_CAP_META_CAPTURE : able) | V4L2_CAP_STREAMING;
    return 0;
  case VIDIOC_ENUM_FMT: return ((struct v4l2_fmtdesc *)argument)->type == type ? list_format(argument) : EINVAL;
  case VIDIOC_G_FMT: return first == type ? get_format(argument) : EINVAL;
  case VIDIOC_S_FMT: return first == type ? set_format(argument) : EINVAL;
  case VIDIOC_G_PARM: case VIDIOC_S_PARM:
    return first == type ? stream_parameters(argument, request == VIDIOC_S_PARM) : EINVAL;
  case VIDIOC_QUERYCTRL:
    if (!control) return EINVAL;
    query->minimum = control->least, query->maximum = control->most, query->step = 1;
    return 0;
  case VIDIOC_G_CTRL:
    if (!control || first == V4L2_CID_PIXEL_RATE) return EINVAL;  // which has 64 bits
    ((struct v4l2_control *)argument)->value = *control->value;
    return 0;
  case VIDIOC_G_EXT_CTRLS:
    if (batch->count != 1 || !(control = control_of(batch->controls->id))) return EINVAL;
    batch->controls->value64 = *control->value;
    return 0;
  case VIDIOC_S_CTRL: return set_control(argument);
  case VIDIOC_REQBUFS:
    if (wanted->type != type || wanted->memory != V4L2_MEMORY_MMAP) return EINVAL;
    if (camera.busy || streaming) return EBUSY;
    allocated = wanted->count = wanted->count ? 3 : 0;  // a driver may grant fewer than were asked
    return 0;
  case VIDIOC_QUERYBUF: case VIDIOC_QBUF: case VIDIOC_DQBUF: return on_buffer(request, argument, type);
  case VIDIOC_STREAMON:
    if (first != type || !allocated) return EINVAL;
    streaming = 1;
    return send(device, &state, sizeof state, MSG_NOSIGNAL) < 0 ? ENODEV : 0;
  case VIDIOC_STREAMOFF:
    streaming = queued = 0;
    return 0;
  }
  return ENOTTY;
}

int ioctl(int descriptor, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void *argument = va_arg(rest, void *);
  va_end(rest);
  if (descriptor != device || _IOC_TYPE(request) != 'V') return syscall(SYS_ioctl, descriptor, request, argument);
  int error = carry_out(request, argument);
  if (error) errno = error;
  return error ? -1 : 0;
}

int open64(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  int mode = va_arg(rest, int);
  va_end(rest);
  return strcmp(path, "/dev/video77") ? syscall(SYS_openat, AT_FDCWD, path, flags, mode) : plug_in();
}

void *mmap64(void *at, size_t size, int protection, int flags, int descriptor, off64_t offset) {
  if (descriptor != device || device < 0) return (void *)syscall(SYS_mmap, at, size, protection, flags, descriptor, offset);
  if (offset % PAGE || offset / PAGE >= allocated || !(flags & MAP_SHARED) || (int64_t)size != camera.modes[state.mode].size) {
    errno = EINVAL;
    return MAP_FAILED;
  }
  return memory[offset / PAGE] = (void *)syscall(SYS_mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

int close(int descriptor) {
  if (descriptor == device) device = -1;
  return syscall(SYS_close, descriptor);
}
