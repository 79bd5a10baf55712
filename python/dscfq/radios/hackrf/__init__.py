"""A HackRF through SoapySDR: half duplex, and without timestamps."""
