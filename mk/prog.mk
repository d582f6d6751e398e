# A shim: bid does this file's work and never reads it. Under GNU make it forwards to bid.
include $(L4DIR)/mk/Makeconf
