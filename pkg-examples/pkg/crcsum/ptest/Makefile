PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

SYSTEMS = $(firstword $(BUILD_SYSTEMS))
MODE    = host

# The output is compared with expected.txt.
TEST_SERVER = $(OBJ_BASE)/bin/host/crcsum a abc 123456789

include $(L4DIR)/mk/runux.mk
