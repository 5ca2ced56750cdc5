################################################################################
#
# vo-amrwbenc
#
################################################################################

VO_AMRWBENC_VERSION = 0.1.3
VO_AMRWBENC_SITE = https://downloads.sourceforge.net/project/opencore-amr/vo-amrwbenc
VO_AMRWBENC_LICENSE = Apache-2.0
VO_AMRWBENC_LICENSE_FILES = COPYING NOTICE
VO_AMRWBENC_INSTALL_STAGING = YES

$(eval $(autotools-package))
