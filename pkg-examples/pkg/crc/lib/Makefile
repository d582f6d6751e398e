PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

TARGET  = libcrc.a
MODE    = bare
SYSTEMS = $(BARE_SYSTEMS)
SRC_C   = crc.c

include $(L4DIR)/mk/lib.mk
