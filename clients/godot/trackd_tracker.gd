extends Node3D
## Moves this node, such as a Camera3D, with a board that trackd tracks. It sets the
## local transform, so a parent places the tracked space in the scene. While the
## board is lost, the node stays where it was. MIT licence.

## The state is a Receiver.State.
signal state_changed(state)

const Receiver = preload("trackd_receiver.gd")

## The board's name in trackd. Empty follows the first board.
@export var board := ""
## Follow the board itself, in the station's world, instead of the wearer's straight-ahead view.
@export var raw_pose := false
## The UDP port of trackd's --send. Trackers on one port share a socket.
@export_range(1, 65535) var port := 9267
## Also accept poses from other machines. The first tracker on a port decides.
@export var listen_on_network := false

## The newest pose, with its state, velocities and uncertainty.
var pose: Receiver.Pose = Receiver.Pose.new()

var _receiver: Receiver = null
var _state := 0


func _enter_tree() -> void:
	process_priority = -1000  # before the nodes that read the pose
	# The tree holds a weak reference, so the socket closes with its last tracker.
	var key := "trackd_receiver_" + str(port)
	if get_tree().has_meta(key):
		_receiver = get_tree().get_meta(key).get_ref()
	if _receiver != null:
		return
	var receiver: Receiver = Receiver.new()
	if receiver.open(port, "*" if listen_on_network else "127.0.0.1") != OK:
		var advice := "Close the program that has it, or choose another port here and in trackd's --send."
		push_error("trackd: cannot listen on UDP port %d. %s" % [port, advice])
		return
	_receiver = receiver
	get_tree().set_meta(key, weakref(receiver))


func _exit_tree() -> void:
	_receiver = null


func _process(_delta: float) -> void:
	if _receiver == null:
		return
	_receiver.poll(Time.get_ticks_msec() / 1000.0)
	pose = _receiver.get_pose(board)

	var motion: Receiver.Motion = pose.raw if raw_pose else pose.view
	if pose.has_position():
		position = motion.position
	if pose.has_orientation():
		quaternion = motion.orientation.normalized()
	if pose.state != _state:
		_state = pose.state
		state_changed.emit(_state)
