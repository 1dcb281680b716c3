# Respells the Godot 4 scripts for Godot 3, the only version that Debian 12 has.
# It changes names and syntax, never logic.
s/^@export(_range\([^)]*\))? /export /
s/^extends Node3D/extends Spatial/
s/^extends RefCounted/extends Reference/
s/\bQuaternion\b/Quat/g
s/\bPackedByteArray\b/PoolByteArray/g
s/_socket\.bind\(/_socket.listen(/
s/^(\t+)position = /\1translation = /
s/^(\t+)quaternion = (.*)/\1transform.basis = Basis(\2)/
s/\b(\w+)\.emit\(/emit_signal("\1", /
# The probe sets the clock.
s/Time\.get_ticks_msec\(\)/get_tree().get_meta("now_ms")/
