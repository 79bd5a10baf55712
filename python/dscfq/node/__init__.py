"""One whole node with no GNU Radio, thread or clock: timed samples in, timed bursts and events out."""
