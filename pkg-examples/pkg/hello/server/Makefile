PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

TARGET       = hello
MODE         = bare
SYSTEMS      = $(BARE_SYSTEMS)
SRC_C        = main.c
LIBS         = -lcrc
DEPENDS_PKGS = arch barec crc

# Used only if pkg/STATIC has no line for hello.
DEFAULT_RELOC = 0x01800000

include $(L4DIR)/mk/prog.mk
