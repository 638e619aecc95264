import pytest
from matplotlib.figure import Figure

from rsp.plots.looks import add_legend, distinct_looks
from rsp.plots.style import paper_style


@pytest.mark.parametrize("count", [9, 12, 13, 60])
def test_no_two_series_share_a_colour(count):
    looks = distinct_looks([str(number) for number in range(count)]).values()
    assert len({look["color"].lower() for look in looks}) == count
    assert len({look["marker"] for look in looks}) == min(count, 13)


@pytest.mark.parametrize("width", [3.5, 9])
def test_long_names_stay_whole_and_inside_the_figure(width):
    names = [f"_{'a_long_name_' * 9}{number}" for number in range(9)]
    with paper_style():
        figure = Figure(figsize=(width, 2.5))
        axes = figure.subplots()
        add_legend(figure, distinct_looks(names))
        figure.draw_without_rendering()
    (legend,) = figure.legends
    assert [text.get_text().replace("\n", "") for text in legend.get_texts()] == names
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
    assert axes.get_window_extent().height > 1.8 * figure.dpi
