# A shim for EPICS modules: bid does this file's work and never reads it. Under GNU make it
# forwards to bid. Keep forward.mk beside it.

# A module's makefile may start rules with these, and make still reads that text.
BUILDRULE = build::
INSTALLRULE = install::
CLEANRULE = clean::

include $(dir $(lastword $(MAKEFILE_LIST)))forward.mk
