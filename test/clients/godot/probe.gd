extends SceneTree
# The probe that probe_test.go describes, in Godot 3. That version cannot read a
# pipe, so it talks to the test over TCP.

const Tracker = preload("trackd_tracker.gd")

var _test := StreamPeerTCP.new()
var _trackers := []
var _announced := {}


func _initialize() -> void:
	var _error := _test.connect_to_host("127.0.0.1", int(OS.get_environment("PROBE_CONTROL")))
	while _test.get_status() == StreamPeerTCP.STATUS_CONNECTING:
		OS.delay_msec(1)
	_test.set_no_delay(true)
	# Godot 3 reads the environment as Latin-1.
	for follow in OS.get_environment("PROBE_FOLLOW").to_ascii().get_string_from_utf8().split(" "):
		var tracker: Spatial = Tracker.new()
		tracker.port = int(OS.get_environment("PROBE_PORT"))
		tracker.raw_pose = follow.begins_with("raw:")
		tracker.board = follow.split(":")[1]
		_announced[tracker] = 0
		_error = tracker.connect("state_changed", self, "_on_state_changed", [tracker])
		root.add_child(tracker)
		_trackers.append(tracker)


func _on_state_changed(state: int, tracker: Spatial) -> void:
	_announced[tracker] = state


# The engine calls this, and then each tracker's _process.
func _idle(_delta: float) -> bool:
	if has_meta("now_ms"):
		for tracker in _trackers:
			_report(tracker)
	var line := _read_line()
	if line == "reopen":
		for tracker in _trackers:
			root.remove_child(tracker)
		for tracker in _trackers:
			root.add_child(tracker)
	else:
		set_meta("now_ms", int(line))
	return line == ""


func _read_line() -> String:
	var line := ""
	while true:
		var result := _test.get_data(1)
		if result[0] != OK or result[1][0] == 10:
			break
		line += char(result[1][0])
	return line


func _report(tracker: Spatial) -> void:
	var pose = tracker.pose
	var motion = pose.raw if tracker.raw_pose else pose.view
	var q := tracker.transform.basis.get_rotation_quat()
	var fields := [_announced[tracker], pose.seq, pose.time_s, pose.recenters, q.x, q.y, q.z, q.w]
	for v in [
		tracker.translation,
		motion.velocity,
		motion.angular_velocity,
		pose.position_sigma_m,
		pose.orientation_sigma_rad
	]:
		fields += [v.x, v.y, v.z]
	var _error := _test.put_data((PoolStringArray(fields).join(" ") + "\n").to_utf8())
