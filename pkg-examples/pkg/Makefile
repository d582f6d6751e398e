# Each directory here is a package, and needs no entry in this file. The headers of all packages
# come first, then their libraries, then their programs.

L4DIR ?= ..
include $(L4DIR)/mk/Makeconf

# To order two packages within a phase (headers, lib or bin), add an edge:
#   parser.lib: scanner.lib
