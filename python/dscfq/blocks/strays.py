"""Samples outside any burst have no time to go at, so a radio cannot send them."""

import logging

log = logging.getLogger(__name__)


def count_strays(before: int, count: int) -> int:
    """The new total. It is said aloud at the first, and then at each thousandfold."""
    total = before + count
    if count and (not before or total.bit_length() // 10 > before.bit_length() // 10):
        log.warning(
            "a radio dropped samples that are part of no burst (%d so far): it sends only a node's timed "
            "bursts. For a signal of your own, use GNU Radio's sink for the device",
            total,
        )
    return total
