import pytest

from release.kept import RELEASES
from standins import air

__all__ = ["air"]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    """The folder of what was kept of one release."""
    return request.param
