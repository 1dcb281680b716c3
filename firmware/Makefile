# Checks only: the firmware itself is built by Teensyduino or PlatformIO, and
# tested by `go test ./test/firmware`.

BOARD  := ../test/firmware/teensy
SKETCH := $(wildcard trackd_vrduino/*.ino trackd_vrduino/*.cpp)

.PHONY: lint
lint:
	clang-format --style=file:.clang-format --dry-run --Werror trackd_vrduino/* $(BOARD)/*
	clang-tidy --quiet $(SKETCH) -- -x c++ -std=gnu++14 -Wall -Wextra -I$(BOARD)
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability \
		--language=c++ -I$(BOARD) $(SKETCH) $(BOARD)/*.cpp
