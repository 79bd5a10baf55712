"""Our quick way to a PMT vector rests on PMT's serial form, so it is held to the stock way."""

import pmt
from hypothesis import example, given
from hypothesis import strategies as st

from dscfq.blocks.messages import from_vector, to_vector


@given(st.binary(max_size=300))
@example(b"")
@example(bytes(range(256)) * 300)
def test_a_vector_is_the_one_that_stock_pmt_makes(data):
    vector = to_vector(data)
    assert pmt.is_u8vector(vector)
    assert pmt.equal(vector, pmt.init_u8vector(len(data), list(data)))
    assert from_vector(vector) == data
