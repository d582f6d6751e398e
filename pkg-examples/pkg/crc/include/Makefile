PKGDIR ?= ..
L4DIR  ?= $(PKGDIR)/../..

include $(L4DIR)/mk/include.mk
