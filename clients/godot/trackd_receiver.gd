extends RefCounted
## Keeps the newest pose of each board that trackd sends to one UDP port. It never
## blocks. trackd's axes and units are Godot's. MIT licence.

enum State { SEARCHING, TRACKING, COASTING, ORIENTATION_ONLY, LOST }

const DATAGRAM_SIZE = 192
const MAGIC = 0x444B5254  # "TRKD"
const MAX_BOARDS = 32
const MAX_DATAGRAMS_PER_POLL = 4096  # so that a flood cannot hold up the frame
const QUEUE_BYTES = 1 << 20
const SILENCE_S = 0.5


class Motion:
	var position := Vector3.ZERO
	var orientation := Quaternion.IDENTITY
	var velocity := Vector3.ZERO
	var angular_velocity := Vector3.ZERO


class Pose:
	var board := ""
	var state := 0  ## A State.
	var index := 0  ## 0 for the daemon's first board.
	var recenters := 0  ## Changes when the view is recentred.
	var session := 0  ## Changes when the daemon restarts.
	var seq := 0
	var time_s := 0.0  ## On the board's clock.
	var view := Motion.new()  ## The wearer's eyes. Facing the station is straight ahead.
	var raw := Motion.new()  ## The board in the station's world. The diodes face +z.
	var position_sigma_m := Vector3.ZERO
	var orientation_sigma_rad := Vector3.ZERO

	func has_position() -> bool:
		return state == State.TRACKING or state == State.COASTING

	func has_orientation() -> bool:
		return has_position() or state == State.ORIENTATION_ONLY


class Board:
	var pose := Pose.new()
	var replaced_session := 0
	var heard_s := 0.0
	var silent := false


var _socket := PacketPeerUDP.new()
var _reader := StreamPeerBuffer.new()
var _boards := {}
var _unheard := Pose.new()


## Returns OK or an error. The address "*" admits other machines.
func open(port: int, address: String = "127.0.0.1") -> int:
	return _socket.bind(port, address, QUEUE_BYTES)


## Reads what has arrived. now_s is a clock that runs even while the game is paused.
func poll(now_s: float) -> void:
	for board in _boards.values():
		board.silent = now_s - board.heard_s > SILENCE_S
		if board.silent:
			board.pose.state = State.LOST
	for _i in range(MAX_DATAGRAMS_PER_POLL):
		if _socket.get_available_packet_count() <= 0:
			return
		var pose := _parse(_socket.get_packet())
		if pose != null and _admit(pose):
			var board: Board = _boards[pose.board]
			board.pose = pose
			board.heard_s = now_s
			board.silent = false


## The pose of the board with that name, as of the last poll. An empty name means
## the first of the boards being sent. One never heard of is searching.
func get_pose(board_name: String = "") -> Pose:
	var best: Board = _boards.get(board_name)
	if board_name == "":
		for board in _boards.values():
			if best == null or _comes_before(board, best):
				best = board
	return _unheard if best == null else best.pose


func _comes_before(a: Board, b: Board) -> bool:
	return a.pose.index < b.pose.index if a.silent == b.silent else b.silent


# Says whether a pose is news, and if so makes a place for it.
func _admit(pose: Pose) -> bool:
	var board: Board = _boards.get(pose.board)
	if board == null:
		return _add_board(pose)
	if pose.session == board.pose.session:
		return pose.seq > board.pose.seq
	# A restarted daemon takes over at once. The one it replaced must wait for silence.
	if pose.session == board.replaced_session and not board.silent:
		return false
	board.replaced_session = board.pose.session
	return true


func _add_board(pose: Pose) -> bool:
	for board_name in _boards.keys():
		if _boards.size() == MAX_BOARDS and _boards[board_name].silent:
			var _erased := _boards.erase(board_name)
	if _boards.size() == MAX_BOARDS:
		return false
	_boards[pose.board] = Board.new()
	_boards[pose.board].replaced_session = pose.session
	return true


# Returns null unless the datagram is a valid one.
func _parse(datagram: PackedByteArray) -> Pose:
	if datagram.size() < DATAGRAM_SIZE or datagram[5] > State.LOST or datagram[63] != 0:
		return null
	_reader.data_array = datagram
	if _reader.get_u32() != MAGIC or _reader.get_u8() != 1:
		return null
	var pose := Pose.new()
	pose.state = _reader.get_u8()
	pose.index = _reader.get_u8()
	pose.recenters = _reader.get_u8()
	pose.session = _reader.get_u32()
	var predict_s := _reader.get_float()
	pose.seq = _reader.get_64()
	pose.time_s = _reader.get_double()
	var name_size := 0
	while datagram[32 + name_size] != 0:
		name_size += 1
	if name_size > 0:
		pose.board = _reader.get_utf8_string(name_size)
	_reader.seek(64)
	_read_motion(pose.raw)
	pose.position_sigma_m = _read_vector()
	pose.orientation_sigma_rad = _read_vector()
	_read_motion(pose.view)

	var sigmas := pose.position_sigma_m + pose.orientation_sigma_rad
	var finite := _is_finite(predict_s + pose.time_s + sigmas.length())
	return pose if finite and _is_sound(pose.raw) and _is_sound(pose.view) else null


func _read_motion(motion: Motion) -> void:
	motion.position = _read_vector()
	var axis := _read_vector()
	motion.orientation = Quaternion(axis.x, axis.y, axis.z, _reader.get_float())
	motion.velocity = _read_vector()
	motion.angular_velocity = _read_vector()


func _read_vector() -> Vector3:
	var x := _reader.get_float()
	var y := _reader.get_float()
	return Vector3(x, y, _reader.get_float())


func _is_sound(motion: Motion) -> bool:
	var sum := motion.position + motion.velocity + motion.angular_velocity
	return _is_finite(sum.length()) and abs(motion.orientation.length_squared() - 1.0) < 0.001


# A sum is finite only if every term is.
func _is_finite(sum: float) -> bool:
	return not is_nan(sum) and not is_inf(sum)
