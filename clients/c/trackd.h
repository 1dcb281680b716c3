/* trackd.h reads poses from trackd in C99 or C++11, on POSIX or Windows (link
 * ws2_32). It never blocks, allocates or starts a thread. MIT licence.
 *
 *     trackd_client client;
 *     if (trackd_open(&client, NULL, TRACKD_PORT) != 0) ...
 *
 *     each frame:
 *         trackd_poll(&client, seconds_now);
 *         trackd_pose pose = trackd_get(&client, NULL);
 *         if (trackd_has_position(&pose)) ... pose.view.position ...
 *         if (trackd_has_orientation(&pose)) ... pose.view.orientation ...
 *
 *     trackd_close(&client);
 *
 * Use a client from one thread at a time. */
#ifndef TRACKD_H
#define TRACKD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#include <winsock2.h>
#include <ws2tcpip.h>
#ifdef _MSC_VER
#pragma comment(lib, "ws2_32")
#endif
typedef SOCKET trackd_socket;
#else
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>
typedef int trackd_socket;
#endif

#define TRACKD_PORT 9267
#define TRACKD_MAX_BOARDS 32
#define TRACKD_DATAGRAM_SIZE 192
/* A board that has not been heard of for this long is lost. */
#define TRACKD_SILENCE_S 0.5

typedef enum { TRACKD_SEARCHING, TRACKD_TRACKING, TRACKD_COASTING, TRACKD_ORIENTATION_ONLY, TRACKD_LOST } trackd_state;

/* Right-handed, y up, in metres and radians, as in OpenXR. */
typedef struct {
  float position[3];
  float orientation[4]; /* x y z w */
  float velocity[3];
  float angular_velocity[3];
} trackd_motion;

typedef struct {
  char board[32];
  trackd_state state;
  uint8_t index;     /* 0 for the daemon's first board */
  uint8_t recenters; /* changes when the view is recentred */
  uint32_t session;  /* changes when the daemon restarts */
  uint64_t seq;
  double time_s;      /* on the board's clock */
  float predict_s;    /* how far ahead the daemon has carried this pose */
  trackd_motion view; /* the wearer's eyes: forward is -z, and facing the station is straight ahead */
  trackd_motion raw;  /* the board in the station's world: the diodes face +z */
  float position_sigma_m[3];
  float orientation_sigma_rad[3];
} trackd_pose;

typedef struct {
  trackd_pose pose;
  uint32_t replaced_session;
  double heard_s;
  bool silent;
} trackd_board;

/* The fields are private. */
typedef struct {
  bool is_open;
  trackd_socket handle;
  int board_count;
  trackd_board boards[TRACKD_MAX_BOARDS];
} trackd_client;

static inline bool trackd_has_position(const trackd_pose *pose) {
  return pose->state == TRACKD_TRACKING || pose->state == TRACKD_COASTING;
}

static inline bool trackd_has_orientation(const trackd_pose *pose) {
  return trackd_has_position(pose) || pose->state == TRACKD_ORIENTATION_ONLY;
}

/* Converts to Unreal's axes: left-handed, X forward, Y right, Z up, in
 * centimetres. The change of hand reverses every axis of rotation. */
static inline trackd_motion trackd_to_unreal(trackd_motion m) {
  const trackd_motion unreal = {{-100 * m.position[2], 100 * m.position[0], 100 * m.position[1]},
                                {m.orientation[2], -m.orientation[0], -m.orientation[1], m.orientation[3]},
                                {-100 * m.velocity[2], 100 * m.velocity[0], 100 * m.velocity[1]},
                                {m.angular_velocity[2], -m.angular_velocity[0], -m.angular_velocity[1]}};
  return unreal;
}

/* Names that end in an underscore are private. */

static inline uint32_t trackd_u32_(const uint8_t *p) {
  return (uint32_t)p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline uint64_t trackd_u64_(const uint8_t *p) { return trackd_u32_(p) | (uint64_t)trackd_u32_(p + 4) << 32; }

/* Returns false for NaN or infinity. It tests bits, since fast-math builds drop isfinite. */
static inline bool trackd_floats_(const uint8_t *p, float *values, size_t count) {
  for (size_t i = 0; i < count; i++) {
    const uint32_t bits = trackd_u32_(p + 4 * i);
    if ((bits >> 23 & 0xFF) == 0xFF) return false;
    memcpy(&values[i], &bits, sizeof bits);
  }
  return true;
}

static inline bool trackd_motion_(const uint8_t *p, trackd_motion *m) {
  if (!trackd_floats_(p, m->position, 3) || !trackd_floats_(p + 12, m->orientation, 4) ||
      !trackd_floats_(p + 28, m->velocity, 3) || !trackd_floats_(p + 40, m->angular_velocity, 3)) {
    return false;
  }
  const float *q = m->orientation;
  const float norm_squared = q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3];
  return norm_squared > 0.999F && norm_squared < 1.001F;
}

/* Reads one datagram, for a program with its own socket. Returns false if it is not a valid one. */
static inline bool trackd_parse(const void *datagram, size_t size, trackd_pose *pose) {
  const uint8_t *p = (const uint8_t *)datagram;
  if (size < TRACKD_DATAGRAM_SIZE || memcmp(p, "TRKD\1", 5) != 0 || p[5] > TRACKD_LOST || p[63] != 0) return false;
  const uint64_t time_bits = trackd_u64_(p + 24);
  pose->state = (trackd_state)p[5];
  pose->index = p[6];
  pose->recenters = p[7];
  pose->session = trackd_u32_(p + 8);
  pose->seq = trackd_u64_(p + 16);
  memcpy(&pose->time_s, &time_bits, sizeof time_bits);
  memcpy(pose->board, p + 32, sizeof pose->board);
  return (time_bits >> 52 & 0x7FF) != 0x7FF && trackd_floats_(p + 12, &pose->predict_s, 1) &&
         trackd_motion_(p + 64, &pose->raw) && trackd_floats_(p + 116, pose->position_sigma_m, 3) &&
         trackd_floats_(p + 128, pose->orientation_sigma_rad, 3) && trackd_motion_(p + 140, &pose->view);
}

/* Finds the place for a pose, or NULL if it is to be ignored. */
static inline trackd_board *trackd_place_(trackd_client *client, const trackd_pose *pose) {
  trackd_board *vacant = NULL;
  for (int i = 0; i < client->board_count; i++) {
    trackd_board *board = &client->boards[i];
    if (board->silent) vacant = board;
    if (strcmp(board->pose.board, pose->board) != 0) continue;
    if (pose->session == board->pose.session) return pose->seq > board->pose.seq ? board : NULL;
    /* A restarted daemon takes over at once. The one it replaced must wait for silence. */
    if (pose->session == board->replaced_session && !board->silent) return NULL;
    board->replaced_session = board->pose.session;
    return board;
  }
  if (client->board_count < TRACKD_MAX_BOARDS) vacant = &client->boards[client->board_count++];
  if (vacant != NULL) vacant->replaced_session = pose->session;
  return vacant;
}

#ifdef _WIN32

static inline int trackd_error_(void) { return WSAGetLastError(); }

static inline int trackd_create_(trackd_client *client) {
  WSADATA winsock;
  u_long yes = 1;
  int error = WSAStartup(MAKEWORD(2, 2), &winsock);
  if (error != 0) return error;
  client->handle = socket(AF_INET, SOCK_DGRAM, 0);
  if (client->handle == INVALID_SOCKET) {
    error = trackd_error_();
    WSACleanup();
    return error;
  }
  client->is_open = true;
  return ioctlsocket(client->handle, (long)FIONBIO, &yes) == 0 ? 0 : trackd_error_();
}

static inline void trackd_destroy_(trackd_socket handle) {
  closesocket(handle);
  WSACleanup();
}

/* Windows fills the buffer from a longer datagram, but calls that an error. */
static inline int trackd_receive_(trackd_socket handle, char *buffer) {
  const int size = recv(handle, buffer, TRACKD_DATAGRAM_SIZE, 0);
  return size < 0 && trackd_error_() == WSAEMSGSIZE ? TRACKD_DATAGRAM_SIZE : size;
}

#define TRACKD_BAD_ADDRESS WSAEINVAL

#else

static inline int trackd_error_(void) { return errno; }

static inline int trackd_create_(trackd_client *client) {
  client->handle = socket(AF_INET, SOCK_DGRAM, 0);
  if (client->handle < 0) return errno;
  client->is_open = true;
  return fcntl(client->handle, F_SETFL, O_NONBLOCK) == 0 && fcntl(client->handle, F_SETFD, FD_CLOEXEC) == 0 ? 0 : errno;
}

static inline void trackd_destroy_(trackd_socket handle) { close(handle); }

static inline int trackd_receive_(trackd_socket handle, char *buffer) {
  return (int)recv(handle, buffer, TRACKD_DATAGRAM_SIZE, 0);
}

#define TRACKD_BAD_ADDRESS EINVAL

#endif

/* Safe after a failed open, and twice. */
static inline void trackd_close(trackd_client *client) {
  if (client->is_open) trackd_destroy_(client->handle);
  memset(client, 0, sizeof *client);
}

/* Listens on an IPv4 address of this machine: NULL is loopback, and "0.0.0.0"
 * admits other machines. Returns 0, or the system's error number. "Address in
 * use" means another reader has the port: give trackd a second --send. */
static inline int trackd_open(trackd_client *client, const char *address, uint16_t port) {
  struct sockaddr_in local;
  memset(client, 0, sizeof *client);
  memset(&local, 0, sizeof local);
  local.sin_family = AF_INET;
  local.sin_port = htons(port);
  if (inet_pton(AF_INET, address != NULL ? address : "127.0.0.1", &local.sin_addr) != 1) return TRACKD_BAD_ADDRESS;

  int error = trackd_create_(client);
  if (error == 0 && bind(client->handle, (const struct sockaddr *)&local, sizeof local) != 0) error = trackd_error_();
  if (error != 0) trackd_close(client);
  return error;
}

/* Reads what has arrived and keeps each board's newest pose. now_s is any clock
 * in seconds that runs at real speed, even while the game is paused. */
static inline void trackd_poll(trackd_client *client, double now_s) {
  for (int i = 0; i < client->board_count; i++) {
    client->boards[i].silent = now_s - client->boards[i].heard_s > TRACKD_SILENCE_S;
  }
  /* The limit stops a flood from holding up the frame. */
  for (int count = 0; client->is_open && count < 4096; count++) {
    char datagram[TRACKD_DATAGRAM_SIZE];
    trackd_pose pose;
    const int size = trackd_receive_(client->handle, datagram);
    if (size < 0) return;
    trackd_board *board = trackd_parse(datagram, (size_t)size, &pose) ? trackd_place_(client, &pose) : NULL;
    if (board == NULL) continue;
    board->pose = pose;
    board->heard_s = now_s;
    board->silent = false;
  }
}

/* Returns the pose of the board with that name as of the last poll. NULL or ""
 * means the first of the boards being sent. One never heard of is searching. */
static inline trackd_pose trackd_get(const trackd_client *client, const char *name) {
  const trackd_board *best = NULL;
  for (int i = 0; i < client->board_count; i++) {
    const trackd_board *board = &client->boards[i];
    if (name != NULL && name[0] != '\0' && strcmp(name, board->pose.board) != 0) continue;
    if (best == NULL || (board->silent == best->silent ? board->pose.index < best->pose.index : best->silent)) {
      best = board;
    }
  }
  trackd_pose pose;
  if (best == NULL) {
    memset(&pose, 0, sizeof pose);
    pose.view.orientation[3] = pose.raw.orientation[3] = 1;
    return pose;
  }
  pose = best->pose;
  if (best->silent) pose.state = TRACKD_LOST;
  return pose;
}

#endif /* TRACKD_H */
