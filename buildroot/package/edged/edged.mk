################################################################################
#
# edged
#
################################################################################

EDGED_SITE = $(realpath $(BR2_EXTERNAL_EDGED_PATH)/..)
EDGED_SITE_METHOD = local
EDGED_VERSION := $(shell $(EDGED_SITE)/scripts/version)
EDGED_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = \
	$(addprefix --exclude=/,.tools bin dist gateway.yaml)
EDGED_LICENSE = Apache-2.0
EDGED_LICENSE_FILES = LICENSE
EDGED_GOMOD = edged
EDGED_BUILD_TARGETS = cmd/edged
EDGED_LDFLAGS = -X main.version=$(EDGED_VERSION)

ifeq ($(BR2_PACKAGE_EDGED_AUDIO),y)
EDGED_DEPENDENCIES += host-pkgconf opencore-amr portaudio speexdsp vo-amrwbenc
else
EDGED_GO_ENV += CGO_ENABLED=0
endif

# Buildroot vendors only what it downloads. go.sum has each module's hash.
define EDGED_VENDOR_MODULES
	cd $(@D) && $(HOST_GO_COMMON_ENV) GOFLAGS=-modcacherw \
		GOPROXY="$${GOPROXY:-direct}" $(GO_BIN) mod vendor
endef
EDGED_PRE_BUILD_HOOKS += EDGED_VENDOR_MODULES

# The ids are fixed, because the data partition outlives each image.
define EDGED_USERS
	edged 905 edged 905 * - - audio,dialout,gpio,input edged push-to-talk gateway
endef

# Arguments: the mode, a file of scripts/packaging, and its place.
define edged-install
	$(INSTALL) -D -m $(1) $(@D)/scripts/packaging/$(2) $(TARGET_DIR)/$(3) && \
		$(SED) 's|@PREFIX@|/usr|' $(TARGET_DIR)/$(3)
endef

define EDGED_INSTALL_RULES
	$(call edged-install,0644,sysctl.conf,etc/sysctl.d/60-edged.conf)
	$(if $(BR2_PACKAGE_HAS_UDEV),$(call edged-install,0644,udev.rules,lib/udev/rules.d/60-edged.rules))
endef
EDGED_POST_INSTALL_TARGET_HOOKS += EDGED_INSTALL_RULES

define EDGED_INSTALL_INIT_SYSV
	$(call edged-install,0755,S45edged,etc/init.d/S45edged)
endef

define EDGED_INSTALL_INIT_SYSTEMD
	$(call edged-install,0644,edged.service,usr/lib/systemd/system/edged.service)
	$(call edged-install,0644,edged-reboot.socket,usr/lib/systemd/system/edged-reboot.socket)
	$(call edged-install,0644,edged-reboot.service,usr/lib/systemd/system/edged-reboot.service)
endef

$(eval $(golang-package))
