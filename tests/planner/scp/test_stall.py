import pytest

from vision_sls_planner.scp.formulation import Rank
from vision_sls_planner.scp.stall import StallDetector
from vision_sls_planner.settings import Stage

STAGE = Stage(tolerance=0.01, patience=3, violation_progress=0.9, cost_progress=2)


@pytest.mark.parametrize(
    ("rank_at", "stalls"),
    [
        pytest.param(lambda i: Rank(0.99**i, 1), True, id="a violation that hardly falls"),
        pytest.param(lambda i: Rank(0.95**i, 1), False, id="small falls that add up in time"),
        pytest.param(lambda i: Rank(1, 0.5**i), True, id="a cost that falls with no feasible iterate"),
        pytest.param(lambda i: Rank(0, 0.9**i), False, id="a feasible cost that falls"),
        pytest.param(lambda i: Rank(0, 0.999**i), True, id="a feasible cost that hardly falls"),
    ],
)
def test_a_stage_stalls_only_after_its_patience_without_progress(rank_at, stalls):
    detector = StallDetector(STAGE, rank_at(0))
    for iteration in range(1, 10):
        detector.record(rank_at(iteration), rank_at(iteration))
        assert detector.has_stalled == (stalls and iteration >= STAGE.patience)


@pytest.mark.parametrize(
    ("latest", "stalls"),
    [
        pytest.param([Rank(0.1, 1.1), Rank(0.2, 1.2)], True, id="infeasible and dearer twice"),
        pytest.param([Rank(0.1, 0.999), Rank(0.2, 0.999)], False, id="infeasible and cheaper"),
        pytest.param([Rank(0.1, 1.1), Rank(0, 1.1), Rank(0.1, 1.1)], False, id="not in a row"),
    ],
)
def test_a_stage_that_drifts_away_from_a_feasible_iterate_stalls_sooner(latest, stalls):
    detector = StallDetector(Stage(patience=6, worse_patience=2), best := Rank(0, 1))
    for rank in latest:
        assert not detector.has_stalled
        detector.record(best, rank)
    assert detector.has_stalled == stalls
