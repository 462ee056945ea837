import threading
import warnings

from duckforecast.quiet import ignoring_warnings


def test_only_this_threads_warnings_are_hidden_and_only_for_a_while():
    with warnings.catch_warnings(record=True, action="always") as seen:
        before = list(warnings.filters)
        with ignoring_warnings():
            warnings.warn("ours", stacklevel=1)
            other = threading.Thread(target=warnings.warn, args=["the user's"])
            other.start()
            other.join()
        warnings.warn("later", stacklevel=1)
        assert warnings.filters == before
    assert [str(each.message) for each in seen] == ["the user's", "later"]
