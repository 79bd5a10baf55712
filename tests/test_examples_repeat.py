"""A property test gets the same examples whichever other tests are selected."""

import sys
from types import ModuleType

from hypothesis import given
from hypothesis import strategies as st


def test_importing_a_module_does_not_change_the_examples(tmp_path, monkeypatch):
    def examples():
        drawn = []

        @given(st.lists(st.integers(0, 10**6), min_size=5))
        def draw(numbers):
            drawn.append(numbers)

        draw()
        return drawn

    before = examples()
    module = ModuleType("literals")
    module.__file__ = str(tmp_path / "literals.py")
    (tmp_path / "literals.py").write_text(f"NUMBERS = {list(range(1000, 10**6, 997))}")
    monkeypatch.setitem(sys.modules, "literals", module)
    assert examples() == before
