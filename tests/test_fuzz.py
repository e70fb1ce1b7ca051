import pytest

from fuzz.targets import all_targets


@pytest.mark.parametrize("target", all_targets().values(), ids=all_targets())
def test_each_target_accepts_its_seeds(target):
    seeds = list(target.seeds())
    assert seeds
    for seed in seeds:
        target.run(seed)
