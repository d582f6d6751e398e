# Hands a run of GNU make over to bid. This file needs no other.
#
# make brings its makefiles up to date before it looks at any goal, so the rule that "remakes" this
# file calls bid: once, whatever the goals and whatever rules the directory has. Nothing can stop
# make from going on to the goals, so every other recipe gets a shell that does nothing.

ifneq ($(origin BID_FORWARDER),file)
BID_FORWARDER := $(lastword $(MAKEFILE_LIST))

BID ?= bid

BID_quote = '$(subst ','\'',$(1))'

# These flags are taken now, as make hides -n, -q and -t while it remakes a makefile.
BID_LETTERS := $(filter-out --%,$(firstword -$(MAKEFLAGS)))
BID_MAKEFILE := $(firstword $(filter-out $(MAKEFILES),$(MAKEFILE_LIST)))
BID_ARGUMENTS := $(strip \
  $(foreach letter,n q t,$(if $(findstring $(letter),$(BID_LETTERS)),-$(letter))) \
  $(if $(findstring w,$(BID_LETTERS)),--no-print-directory) \
  $(foreach file,$(filter-out $(firstword $(wildcard GNUmakefile makefile Makefile)),$(BID_MAKEFILE)), \
    -f $(call BID_quote,$(file))) \
  $(if $(filter -%,$(MAKECMDGOALS)),--) \
  $(foreach goal,$(MAKECMDGOALS),$(call BID_quote,$(goal))))

.DEFAULT_GOAL := .bid-forward
.PHONY: .bid-forward
.NOTPARALLEL:
.ONESHELL:
.SILENT:
.SUFFIXES:

# Only recipes lose their shell: $(shell) still works while make reads the Makefile.
%: override SHELL := true
# Any name can be made. The + keeps `make -t` from creating it.
%:: ; +

# make starts over when bid has changed a file that it includes. The work is done by then.
ifndef MAKE_RESTARTS
.PRECIOUS: $(BID_FORWARDER)
$(BID_FORWARDER): override SHELL := /bin/bash
$(BID_FORWARDER): override .SHELLFLAGS := -c
# Under -e, make exports MAKEFLAGS itself with the command line's variables unexpanded.
$(BID_FORWARDER): export BID_MAKEFLAGS = $(MAKEFLAGS)

# bid reads the Makefile afresh, so it gets the environment that make started with. In the one that
# make exports, a line such as `CFLAGS += -g` has had its effect already, and would have it twice.
$(BID_FORWARDER): .bid-forward
	+set -- $(BID); \
	if ! program=$$(command -v -- "$$1"); then \
	  echo "make: cannot find \"$$1\", which builds this tree." \
	    "Put bid on PATH, or name it with BID=/path/to/bid." >&2; \
	  exit 127; \
	fi; \
	shift; \
	environment=(); \
	if [ -r /proc/$$PPID/environ ]; then \
	  environment=(-i --); \
	  while IFS= read -r -d '' entry; do environment+=("$$entry"); done </proc/$$PPID/environ; \
	fi; \
	exec /usr/bin/env "$${environment[@]}" MAKEFLAGS="$$BID_MAKEFLAGS" \
	  /bin/sh -c 'exec "$$@"' sh "$$program" "$$@" make $(BID_ARGUMENTS)
endif

endif
