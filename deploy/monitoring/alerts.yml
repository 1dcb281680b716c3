# Each alert compares a series with a limit. Graph the series to choose another.
groups:
  - name: trackd
    rules:
      - record: board:trackd_tracking:ratio1m
        expr: sum without (state) (avg_over_time(trackd_state{state="tracking"}[1m]))

      - record: board:trackd_pose_latency_seconds:p99_1m
        expr: histogram_quantile(0.99, rate(trackd_pose_latency_seconds_bucket[1m]))

      # Reflections and stray pulses are part of any room, and are left out.
      - record: board:trackd_drops:rate1m
        expr: sum without (reason) (rate(trackd_drops_total{reason!~"outlier|stray_pulse|no_sync_flash"}[1m]))

      - alert: TrackdDown
        expr: up{job="trackd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: trackd on {{ $labels.instance }} does not answer.
          advice: Run `systemctl status trackd`.

      - alert: TrackdBoardGone
        expr: trackd_board_connected == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Board {{ $labels.board }} is not connected.
          advice: Check its cable. The log says why the port will not open.

      - alert: TrackdTrackingLost
        expr: board:trackd_tracking:ratio1m < 0.5 and trackd_board_connected == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Board {{ $labels.board }} is tracked less than half of the time.
          advice: The live page and the log give the reason.

      - alert: TrackdSourceDistrusted
        expr: trackd_distrusted_sources > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Board {{ $labels.board }} has a sensor or a station that is not trusted.
          advice: Tracking goes on with the rest. trackd_source_distrusted names it, and the live page and the log say what to do.

      - alert: TrackdLatencyHigh
        expr: board:trackd_pose_latency_seconds:p99_1m > 0.001
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: One pose in a hundred of board {{ $labels.board }} takes over 1 ms.
          advice: Look for another program that keeps every core busy.

      - alert: TrackdDroppingInput
        expr: board:trackd_drops:rate1m > 5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Board {{ $labels.board }} loses over 5 lines or samples a second.
          advice: trackd_drops_total gives the reason. For checksum or malformed, try another cable, and make sure that no other program reads the port.

      - alert: TrackdRecordingFailed
        expr: trackd_recording_failed == 1
        labels: {severity: warning}
        annotations:
          summary: The recording of board {{ $labels.board }} has stopped.
          advice: Free some disk space, and restart trackd.
