PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

MODE = bare

# This defines DICE.
include $(L4DIR)/mk/Makeconf

ifeq ($(DICE),did_not_find_dice___please_install_dice)
SYSTEMS =
all::
	@echo "dice, the IDL compiler, is not installed, so pkg/counter is left out."
else
SYSTEMS = x86-l4v2 amd64-l4v2
IDL     = counter.idl
endif

include $(L4DIR)/mk/idl.mk
