import pytest
from matplotlib.figure import Figure

from curbtime.io.whatif.drawing import as_clock


@pytest.mark.parametrize(("inches", "step_h"), [(10, 1), (3.5, 2)])
def test_a_narrow_chart_has_fewer_times_along_its_axis(inches, step_h):
    axes = Figure(figsize=(inches, 3)).subplots()
    axes.set_xlim(6, 15)
    as_clock(axes.xaxis, unit_s=3600, most=12)
    first, second, *_ = axes.get_xticks()
    assert second - first == step_h
