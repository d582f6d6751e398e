# The root of the tree. bid supplies its goals: all, config, install, clean and the rest.
# Settings for every package go in a Makeconf.local beside this file.

L4DIR ?= .
include $(L4DIR)/mk/Makeconf
