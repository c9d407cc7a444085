import operator
from functools import partial
from threading import Event, Thread

import pytest

from r1r1core.parallel import side_by_side, threads


def test_a_helper_that_fails_or_dies_leaves_its_work_to_the_parent(monkeypatch):
    monkeypatch.setattr(threads, "core_count", lambda: 2)
    with pytest.raises(ValueError, match="'x'"):
        side_by_side.side_by_side(int, ["x", "2"])
    with side_by_side.lasting_helpers() as helpers:
        assert side_by_side.side_by_side(int, ["1", "2"]) == [1, 2]
        (helper,) = helpers
        helper.stop()
        assert side_by_side.side_by_side(int, list("345")) == [3, 4, 5]


def test_a_helper_gets_work_that_another_thread_is_still_filling_in():
    shared, stop = {"large": bytes(2**24), "last": 0}, Event()

    def fill():
        while not stop.wait(0.001):
            shared[len(shared)] = 0

    helper, filling = side_by_side.Helper(), Thread(target=fill)
    filling.start()
    try:
        assert helper.ask(partial(operator.getitem, shared), "last") == (0, [])
    finally:
        stop.set()
        filling.join()
        helper.stop()
