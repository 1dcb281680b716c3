/* The probe that probe_test.go describes. It compiles as C and as C++, and with
 * UNREAL defined it reports in Unreal's axes. */

#include <stdio.h>
#include <stdlib.h>

#include "trackd.h"

enum { kMaxFollowers = 8 };

typedef struct {
  const char *board;
  bool raw;
  trackd_motion object; /* what an engine would move */
} follower;

static void print_floats(const float *values, int count) {
  for (int i = 0; i < count; i++) printf(" %.7g", (double)values[i]);
}

static void report(const trackd_client *client, follower *f) {
  const trackd_pose pose = trackd_get(client, f->board);
  trackd_motion motion = f->raw ? pose.raw : pose.view;
#ifdef UNREAL
  motion = trackd_to_unreal(motion);
#endif
  if (trackd_has_position(&pose)) memcpy(f->object.position, motion.position, sizeof motion.position);
  if (trackd_has_orientation(&pose)) memcpy(f->object.orientation, motion.orientation, sizeof motion.orientation);

  printf("%d %.0f %.6f %d", (int)pose.state, (double)pose.seq, pose.time_s, pose.recenters);
  print_floats(f->object.orientation, 4);
  print_floats(f->object.position, 3);
  print_floats(motion.velocity, 3);
  print_floats(motion.angular_velocity, 3);
  print_floats(pose.position_sigma_m, 3);
  print_floats(pose.orientation_sigma_rad, 3);
  printf("\n");
}

static void listen_on(trackd_client *client, uint16_t port) {
  const int error = trackd_open(client, NULL, port);
  if (error != 0) (void)fprintf(stderr, "cannot listen on UDP port %d: error %d\n", port, error);
}

int main(void) {
  static follower followers[kMaxFollowers];
  const char *port_text = getenv("PROBE_PORT");
  char *follow = getenv("PROBE_FOLLOW");
  if (port_text == NULL || follow == NULL) return 2;
  const uint16_t port = (uint16_t)strtol(port_text, NULL, 10);

  int count = 0;
  for (char *word = strtok(follow, " "); word != NULL && count < kMaxFollowers; word = strtok(NULL, " ")) {
    followers[count].raw = strncmp(word, "raw:", 4) == 0;
    followers[count].board = strchr(word, ':') + 1;
    followers[count++].object.orientation[3] = 1;
  }

  trackd_client client;
  listen_on(&client, port);
  double now_s = 0;
  for (char line[32]; fgets(line, sizeof line, stdin) != NULL; (void)fflush(stdout)) {
    if (strcmp(line, "reopen\n") == 0) {
      trackd_close(&client);
      listen_on(&client, port);
    } else {
      now_s = strtod(line, NULL) / 1000;
    }
    trackd_poll(&client, now_s);
    for (int i = 0; i < count; i++) report(&client, &followers[i]);
  }
  trackd_close(&client);
  return 0;
}
