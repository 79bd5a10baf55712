"""numpy's values as arguments, and assignments to nodes and networks."""

import warnings

import numpy as np
import pytest

import dscfq


def test_numpys_numbers_and_arrays_do_as_pythons():
    network = dscfq.Simulator(seed=np.int64(2), loss=np.float32(0), hidden=np.array([["a", "c"]]))
    a = network.open(np.str_("a"), np.array(2.5), inbox=np.uint8(9), queue=np.array([8]), rts=np.False_)
    b = network.open("b")
    a.weight, a.alpha, a.data_rate_mbps = np.array([0.1], np.float32), np.float16(0.5), np.int8(24)
    assert (a.weight, a.alpha, a.data_rate_mbps) == (0.1, 0.5, 24)
    state = np.arange(12, dtype=np.float32).reshape(3, 4).T
    assert a.send(state, to="b").wait(np.float32(1)) == "acknowledged"
    assert np.array_equal(np.frombuffer(b.receive(np.array(0)).payload, np.float32).reshape(4, 3), state)
    before_s = network.time_s
    network.run(np.float32(0.1))
    assert network.time_s == pytest.approx(before_s + 0.1, abs=1e-12)
    for payload in (np.array([{}]), np.int64(3), np.zeros(0), np.zeros(300)):
        with pytest.raises(dscfq.InputError, match="payload"):
            a.send(payload)
    with pytest.raises(dscfq.InputError, match="weight must be"):
        a.weight = np.ones(2)


@pytest.mark.parametrize("kind", [dscfq.Simulator, dscfq.Loopback])
def test_a_new_alpha_and_rate_take_effect(kind):
    with kind() as network:
        a, _ = network.open("a"), network.open("b")

        def delay_s():
            receipt = a.send(bytes(992), to="b")
            assert receipt.wait() == "acknowledged"
            return receipt.delay_s

        delay_s()
        usual_s = delay_s()
        a.data_rate_mbps = 6
        slow_s = delay_s()
        assert slow_s - usual_s == pytest.approx(8 * 1028 * (1 / 6e6 - 1 / 12e6), abs=40e-6)
        a.alpha = 0.24
        assert delay_s() - slow_s == pytest.approx(0.2 * 1000 * 9e-6, abs=60e-6)


def test_an_assignment_that_changes_nothing_warns():
    network = dscfq.Simulator()
    node = network.open("a")
    for owner, name, advice in [
        (node, "weigth", "did you mean 'weight'"),
        (node, "Alpha", "did you mean 'alpha'"),
        (node, "data_rate", "did you mean 'data_rate_mbps'"),
        (node, "queue", "queue cannot change"),
        (network, "loss", "loss cannot change"),
        (network, "hiden", "hidden cannot change"),
        (network, "alpha", "on each node"),
    ]:
        with pytest.warns(UserWarning, match=advice) as caught:
            setattr(owner, name, 2)
        assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        for name in ("height", "speed", "data", "reward", "shape", "losses"):
            for owner in (node, network):
                setattr(owner, name, 2)
                assert getattr(owner, name) == 2
