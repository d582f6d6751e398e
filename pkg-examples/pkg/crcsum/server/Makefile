PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

TARGET       = crcsum
MODE         = host
SRC_C        = main.c crc.c
DEPENDS_PKGS = crc

# A host program is the same for every system, so build it for just one.
SYSTEMS = $(firstword $(BUILD_SYSTEMS))

# libcrc.a is built for the targets, so compile its source again for the host.
vpath crc.c $(L4DIR)/pkg/crc/lib
PRIVATE_INCDIR = $(OBJ_BASE)/include

include $(L4DIR)/mk/prog.mk
