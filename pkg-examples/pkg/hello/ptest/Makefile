PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

# The systems whose programs this machine can start.
SYSTEMS = x86 amd64
MODE    = bare

TEST_SERVER  = hello 123456789
EXPECTED_OUT = $(SRC_DIR)/expected-$(ARCH).txt

include $(L4DIR)/mk/runux.mk
