# The installed layout, which the Debian package shares.

.PHONY: install uninstall

BINARY ?= bin/trackd
ZSHDIR ?= $(PREFIX)/share/zsh/site-functions
CONFIG  = $(SYSCONFDIR)/trackd/trackd.toml
UNIT    = $(PREFIX)/lib/systemd/system/trackd.service
RULES   = $(PREFIX)/lib/udev/rules.d/70-trackd.rules

# The group that owns serial ports. A unit that names a missing one cannot start.
SERIAL_GROUP ?= $(firstword $(foreach group,dialout uucp,$(if $(shell getent group $(group) 2>/dev/null),$(group))) dialout)
REGROUP       = /^[^\#]/ s/dialout/$(SERIAL_GROUP)/

GENERATED := $(addprefix $(BUILD)/trackd.,1 bash zsh fish)
MONITORING := prometheus.yml alerts.yml dashboard.json
# The manual, the clients and the firmware keep their layout, so that the manual's links work.
BUNDLED := README.md LICENSE configs/trackd.toml \
	$(shell find docs clients firmware \( -name '.*' -o -name build \) -prune -o -type f ! -name Makefile -print)
DOCDIR   = $(PREFIX)/share/doc/trackd

# SOURCE:DESTINATION of each file that is copied as it is.
COPIES = \
	$(BUILD)/trackd.1:$(PREFIX)/share/man/man1/trackd.1 \
	$(BUILD)/trackd.bash:$(PREFIX)/share/bash-completion/completions/trackd \
	$(BUILD)/trackd.fish:$(PREFIX)/share/fish/vendor_completions.d/trackd.fish \
	$(BUILD)/trackd.zsh:$(ZSHDIR)/_trackd \
	$(foreach file,$(MONITORING),deploy/monitoring/$(file):$(PREFIX)/share/trackd/$(file)) \
	$(foreach file,$(BUNDLED),$(file):$(DOCDIR)/$(file))

# After `make`, `sudo make install` has nothing to build and needs no Go.
build: $(GENERATED)

$(BUILD)/trackd.1: bin/trackd
	@mkdir -p $(@D)
	$< man >$@

$(addprefix $(BUILD)/trackd.,bash zsh fish): $(BUILD)/trackd.%: bin/trackd
	@mkdir -p $(@D)
	$< completion $* >$@

install: $(BINARY) $(GENERATED) ## Install under DESTDIR and PREFIX, keeping any existing config
	umask 022 && mkdir -p "$(DESTDIR)$(PREFIX)/bin" "$(DESTDIR)$(dir $(CONFIG))" "$(DESTDIR)$(dir $(UNIT))" "$(DESTDIR)$(dir $(RULES))"
	install -m 755 $(BINARY) "$(DESTDIR)$(PREFIX)/bin/trackd"
	test -e "$(DESTDIR)$(CONFIG)" || install -m 644 configs/trackd.toml "$(DESTDIR)$(CONFIG)"
	sed -e '$(REGROUP)' -e '/^ExecStart=/ { s|/usr/bin/|$(PREFIX)/bin/|; s| /etc/| $(SYSCONFDIR)/|; }' deploy/trackd.service >"$(DESTDIR)$(UNIT)"
	sed -e '$(REGROUP)' deploy/70-trackd.rules >"$(DESTDIR)$(RULES)"
	chmod 644 "$(DESTDIR)$(UNIT)" "$(DESTDIR)$(RULES)"
	@set -e; umask 022; for copy in $(COPIES); do \
		to="$(DESTDIR)$${copy#*:}"; \
		mkdir -p "$${to%/*}"; \
		install -m 644 "$${copy%%:*}" "$$to"; \
	done

uninstall: ## Remove what install put there, but for the config
	rm -f "$(DESTDIR)$(PREFIX)/bin/trackd" "$(DESTDIR)$(UNIT)" "$(DESTDIR)$(RULES)"
	@set -e; for copy in $(COPIES); do rm -f "$(DESTDIR)$${copy#*:}"; done
	@find "$(DESTDIR)$(PREFIX)/share/trackd" "$(DESTDIR)$(DOCDIR)" -depth -type d -exec rmdir {} \; 2>/dev/null || true
