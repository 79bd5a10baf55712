"""A USRP through gr-uhd, with timed bursts on the device's own clock."""
