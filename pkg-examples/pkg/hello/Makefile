PKGDIR ?= .
L4DIR  ?= $(PKGDIR)/../..

include $(L4DIR)/mk/subdir.mk

ifeq ($(HAVE_32_BIT),)
all::
	@echo "gcc cannot compile 32-bit code here, so x86 is left out."
endif
