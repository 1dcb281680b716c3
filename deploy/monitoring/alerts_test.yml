# promtool test rules alerts_test.yml
#
# Each case has a board that must raise the alert and others that must not.
rule_files: [alerts.yml]
evaluation_interval: 5s

tests:
  - name: the daemon is down
    interval: 5s
    input_series:
      - {series: 'up{job="trackd", instance="down"}', values: 1 0x60}
      - {series: 'up{job="trackd", instance="restarted"}', values: 1x10 0 0 1x60}
      - {series: 'up{job="other", instance="other"}', values: 0x60}
    alert_rule_test:
      - {alertname: TrackdDown, eval_time: 1m}
      - alertname: TrackdDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: trackd, instance: down, severity: critical}
            exp_annotations:
              summary: trackd on down does not answer.
              advice: Run `systemctl status trackd`.

  - name: a board is unplugged
    interval: 5s
    input_series:
      - {series: 'trackd_board_connected{board="gone"}', values: 1 0x60}
      - {series: 'trackd_state{board="gone", state="tracking"}', values: 1 0x60}
      - {series: 'trackd_board_connected{board="replugged"}', values: 1x9 0 0 0 1x60}
    alert_rule_test:
      - alertname: TrackdBoardGone
        eval_time: 1m
        exp_alerts:
          - exp_labels: {board: gone, severity: critical}
            exp_annotations:
              summary: Board gone is not connected.
              advice: Check its cable. The log says why the port will not open.
      - {alertname: TrackdTrackingLost, eval_time: 4m}

  - name: a board sees no light
    interval: 5s
    input_series:
      - {series: 'trackd_board_connected{board="dark"}', values: 1x60}
      - {series: 'trackd_state{board="dark", state="tracking"}', values: 1x12 0x48}
      - {series: 'trackd_board_connected{board="covered"}', values: 1x60}
      - {series: 'trackd_state{board="covered", state="tracking"}', values: 1x30 0 0 0 1x30}
      - {series: 'trackd_state{board="covered", state="lost"}', values: 0x60}
    alert_rule_test:
      - alertname: TrackdTrackingLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: {board: dark, severity: warning}
            exp_annotations:
              summary: Board dark is tracked less than half of the time.
              advice: The live page and the log give the reason.

  - name: a sensor fails
    interval: 5s
    input_series:
      - {series: 'trackd_distrusted_sources{board="failed"}', values: 1x60}
      - {series: 'trackd_distrusted_sources{board="healed"}', values: 0x30 1x4 0x26}
    alert_rule_test:
      - alertname: TrackdSourceDistrusted
        eval_time: 3m
        exp_alerts:
          - exp_labels: {board: failed, severity: warning}
            exp_annotations:
              summary: Board failed has a sensor or a station that is not trusted.
              advice: Tracking goes on with the rest. trackd_source_distrusted names it, and the live page and the log say what to do.

  - name: poses are late
    interval: 5s
    input_series:
      - {series: 'trackd_pose_latency_seconds_bucket{board="slow", le="0.001"}', values: 0+4900x90}
      - {series: 'trackd_pose_latency_seconds_bucket{board="slow", le="0.002"}', values: 0+5000x90}
      - {series: 'trackd_pose_latency_seconds_bucket{board="slow", le="+Inf"}', values: 0+5000x90}
      - {series: 'trackd_pose_latency_seconds_bucket{board="fast", le="0.001"}', values: 0+4990x90}
      - {series: 'trackd_pose_latency_seconds_bucket{board="fast", le="0.002"}', values: 0+5000x90}
      - {series: 'trackd_pose_latency_seconds_bucket{board="fast", le="+Inf"}', values: 0+5000x90}
      - {series: 'trackd_pose_latency_seconds_bucket{board="idle", le="0.001"}', values: 0x90}
      - {series: 'trackd_pose_latency_seconds_bucket{board="idle", le="+Inf"}', values: 0x90}
    alert_rule_test:
      - alertname: TrackdLatencyHigh
        eval_time: 7m
        exp_alerts:
          - exp_labels: {board: slow, severity: warning}
            exp_annotations:
              summary: One pose in a hundred of board slow takes over 1 ms.
              advice: Look for another program that keeps every core busy.

  - name: lines are broken
    interval: 5s
    input_series:
      - {series: 'trackd_drops_total{board="frayed", reason="checksum"}', values: 0+20x60}
      - {series: 'trackd_drops_total{board="frayed", reason="malformed"}', values: 0+20x60}
      - {series: 'trackd_drops_total{board="mirrored", reason="outlier"}', values: 0+500x60}
      - {series: 'trackd_drops_total{board="mirrored", reason="checksum"}', values: 0+1x60}
    alert_rule_test:
      - alertname: TrackdDroppingInput
        eval_time: 4m
        exp_alerts:
          - exp_labels: {board: frayed, severity: warning}
            exp_annotations:
              summary: Board frayed loses over 5 lines or samples a second.
              advice: trackd_drops_total gives the reason. For checksum or malformed, try another cable, and make sure that no other program reads the port.

  - name: the disk is full
    interval: 5s
    input_series:
      - {series: 'trackd_recording_failed{board="full"}', values: 0 1x10}
      - {series: 'trackd_recording_failed{board="fine"}', values: 0x10}
    alert_rule_test:
      - alertname: TrackdRecordingFailed
        eval_time: 10s
        exp_alerts:
          - exp_labels: {board: full, severity: warning}
            exp_annotations:
              summary: The recording of board full has stopped.
              advice: Free some disk space, and restart trackd.
