# Checks only: each client is dropped into its engine as source, and tested by
# `go test ./test/clients`.

TEST    := ../test/clients
SCRATCH := ../build/clients

.PHONY: lint lint-c lint-unity lint-godot
lint: lint-c lint-unity lint-godot

lint-c:
	clang-format --style=file:../firmware/.clang-format --dry-run --Werror c/*.h $(TEST)/c/*.c
	clang-tidy --quiet --config-file=../firmware/.clang-tidy $(TEST)/c/probe.c -- -std=c99 -Wall -Wextra -DUNREAL -Ic
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --force -Ic $(TEST)/c/probe.c

lint-unity:
	mkdir -p $(SCRATCH)
	mcs -warn:4 -warnaserror -out:$(SCRATCH)/probe.exe unity/*.cs $(TEST)/unity/*.cs

# Debian 12 has no GDScript linter, so Godot 3 checks the scripts, respelled for
# it, with its warnings as errors. Only its debugger reports them, and that stops
# to ask what to do.
lint-godot:
	mkdir -p $(SCRATCH)
	cp $(TEST)/godot/project.godot $(SCRATCH)
	for script in godot/*.gd; do sed -E -f $(TEST)/godot/godot3.sed $$script >$(SCRATCH)/$${script##*/}; done
	cd $(SCRATCH) && yes continue | \
		LANG=en_US.UTF-8 godot3-server --debug --check-only --script trackd_tracker.gd >godot.log 2>&1
	! grep -A 1 -E 'ERROR|Debugger Break' $(SCRATCH)/godot.log
