"""The pytest plug-in, with the fixture `dscfq_loopback`. See docs/ci.md.

pytest loads it in every project that shares the environment. So it lies outside the package, and imports
nothing more until a test asks for the fixture.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import pytest

_NETWORKS = pytest.StashKey[ExitStack]()


@pytest.fixture
def dscfq_loopback(request: pytest.FixtureRequest) -> Iterator[Callable[..., Any]]:
    """Call it for a flowgraph on a loopback channel. An exception in a block fails the test."""
    from dscfq.blocks.loopback_network import LoopbackNetwork

    with ExitStack() as networks:
        request.node.stash[_NETWORKS] = networks
        yield lambda **options: networks.enter_context(LoopbackNetwork(**options))


@pytest.hookimpl(trylast=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """After the test's body, so that an exception that no wait saw is a failure, not a teardown error."""
    __tracebackhide__ = True
    if _NETWORKS in item.stash:
        item.stash[_NETWORKS].close()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Iterator[None]:
    """Nothing can stop a graph that runs without the fixture. The process ends, but says where and why."""
    if (guard := sys.modules.get("dscfq.blocks.guard")) is None:
        yield
        return

    def last_words(error: Exception) -> None:
        try:
            if capture := item.config.pluginmanager.getplugin("capturemanager"):
                capture.suspend_global_capture()
            advice = "with the fixture dscfq_loopback, only that test would fail"
            print(f"\nA block failed in {item.nodeid}; {advice}.", file=sys.stderr)
        finally:
            guard.exit_with(error)

    with guard.failures_to(last_words):
        yield
