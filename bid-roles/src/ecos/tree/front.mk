# eCos makefile
#
# Written by `bid ecos tree`. It hands each goal to bid: the one that BID names, else the one that
# wrote this file, else the one on PATH.

.PHONY: build headers tests test clean default
.NOTPARALLEL:

build headers tests test clean:
	+@set -- @PROGRAM@; test -x "$$1" || set -- bid; \
	exec $(or $(BID),"$$1") ecos @ARGUMENTS@ $@

default: build
