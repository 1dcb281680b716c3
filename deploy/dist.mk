# Releases. An archive holds a static binary, the sample config, the licences, and all that is BUNDLED.

.PHONY: dist deb

ARCH ?= $(shell $(GO) env GOARCH)

NAME     := trackd_$(VERSION)
RELEASE  := $(BUILD)/$(NAME)
ARCHIVES := $(foreach platform,linux_amd64 linux_arm64 darwin_amd64 darwin_arm64,$(NAME)_$(platform).tar.gz) \
	$(NAME)_windows_amd64.zip
PACKAGES := $(NAME)_amd64.deb $(NAME)_arm64.deb

dist: $(addprefix $(DIST)/,$(ARCHIVES) $(PACKAGES)) ## Build the archives and Debian packages into dist/
	cd $(DIST) && sha256sum $(ARCHIVES) $(PACKAGES) >SHA256SUMS

deb: $(DIST)/$(NAME)_$(ARCH).deb ## Build the Debian package for ARCH alone

# The stem is OS_ARCH.
PLATFORM = GOOS=$(firstword $(subst _, ,$*)) GOARCH=$(lastword $(subst _, ,$*))

define cross-compile
rm -rf $(@D)
$(PLATFORM) $(COMPILE) -o $@ ./cmd/trackd
cp configs/trackd.toml $(@D)
tar -cf - $(BUNDLED) | tar -C $(@D) -xf -
$(PLATFORM) GO=$(GO) deploy/licenses >$(@D)/LICENSE
endef

.PRECIOUS: $(RELEASE)_%/trackd $(RELEASE)_%/trackd.exe

$(RELEASE)_%/trackd: $(SOURCES) $(BUNDLED)
	$(cross-compile)

$(RELEASE)_%/trackd.exe: $(SOURCES) $(BUNDLED)
	$(cross-compile)

$(DIST)/$(NAME)_%.tar.gz: $(RELEASE)_%/trackd
	@mkdir -p $(@D)
	tar -C $(BUILD) -czf $@ $(NAME)_$*

$(DIST)/$(NAME)_%.zip: $(RELEASE)_%/trackd.exe
	@mkdir -p $(@D)
	cd $(BUILD) && zip -qr -FS $(abspath $@) $(NAME)_$*

$(DIST)/$(NAME)_%.deb: STAGE = $(BUILD)/debian_$*
$(DIST)/$(NAME)_%.deb: $(RELEASE)_linux_%/trackd $(GENERATED) $(NFPM) $(shell find deploy -type f)
	@mkdir -p $(@D)
	rm -rf $(STAGE)
	$(MAKE) install BINARY=$< DESTDIR=$(STAGE) PREFIX=/usr SERIAL_GROUP=dialout ZSHDIR=/usr/share/zsh/vendor-completions
	install -D -m 644 $(<D)/LICENSE $(STAGE)/usr/share/doc/trackd/copyright
	gzip -9n $(STAGE)/usr/share/man/man1/trackd.1
	VERSION=$(VERSION) ARCH=$* STAGE=$(STAGE) $(NFPM) package --config deploy/debian/nfpm.yaml --target $@
