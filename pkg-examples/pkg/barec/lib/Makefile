PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

TARGET  = libbarec.a
MODE    = bare
SYSTEMS = $(BARE_SYSTEMS)
SRC_C   = stdio.c string.c
SRC_S   = syscalls.S

# The mode finds its start-up code and linker script among the libraries.
INSTALL_TARGET = $(TARGET) crt0.o bare.ld

vpath %.S $(PKGDIR)/lib/ARCH-$(ARCH)

include $(L4DIR)/mk/lib.mk
