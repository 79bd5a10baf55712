"""The ways to run a scenario: simulated, emulated with samples, or over the air."""
