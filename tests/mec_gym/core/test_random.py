import numpy as np
import pytest
from scipy import stats

from mec_gym.core.numerics.random import Random


@pytest.mark.parametrize(
    ("draw", "law"), [("uniform", "uniform"), ("exponential", "expon"), ("normal", "norm")]
)
def test_draws_follow_their_law_along_a_stream_and_across_seeds(draw, law):
    along = getattr(Random([0]), draw)(shape=(20_000,))[0]
    across = getattr(Random(range(20_000)), draw)()
    for sample in (along, across):
        assert stats.kstest(sample, law).pvalue > 0.01
        assert abs(np.corrcoef(sample[1:], sample[:-1])[0, 1]) < 0.03


def test_a_spawned_stream_ignores_earlier_draws():
    used = Random([1, 2])
    first = used.uniform(shape=(50,))
    spawned = used.spawn("a").uniform(shape=(50,))
    np.testing.assert_array_equal(spawned[1], Random([2]).spawn("a").uniform(shape=(50,))[0])
    assert not np.isin(spawned, [first, used.spawn("b").uniform(shape=(50,))]).any()
