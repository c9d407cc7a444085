"""Figures against time show the intervals as they lie, and only what the series supports."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from r1r1core import InputError, analyse, as_splittings, invert, plots
from r1r1core.plots.diagrams import cell_edges
from r1r1core.plots.report.figures import FigureChoices
from r1r1core.products.time.zonal import zonal_flows
from r1r1core.results.dataset import as_result
from tests.core.plots.conftest import value_at


@pytest.fixture
def ax():
    return Figure().add_subplot()


def day(date):
    return date2num(np.datetime64(date))


def two_sets(sets, second_start):
    starts = ("2010-04-30", second_start)
    dated = [as_splittings(sets[at], time=start, duration=72) for at, start in enumerate(starts)]
    return invert(dated, [0.9, 0.99], [0, 30])


@pytest.fixture(scope="module")
def far_apart(sets):
    return two_sets(sets, "2018-01-06")


def test_cells_cover_their_intervals_and_the_grid_and_no_more(far_apart, ax):
    plots.plot_zonal_flows_by_latitude(far_apart, ax)
    assert ax.get_xlim() == (day("2010-04-30"), day("2018-03-19"))
    assert ax.get_ylim() == (-30, 30)
    dates = ("2010-05-01", "2010-07-10", "2010-07-12", "2018-01-05", "2018-01-07", "2018-03-18")
    painted = [np.isfinite(value_at(ax, day(date), 5)) for date in dates]
    assert painted == [True, True, False, False, True, True]


def test_intervals_that_overlap_share_their_cells():
    edges = cell_edges(np.array([0.0, 36, 200]), np.array([108.0, 144, 272]))
    assert edges.tolist() == [0, 72, 72, 144, 200, 272]


def test_a_range_of_dates_ends_with_its_last_interval(far_apart, ax):
    title = plots.plot_rotation(far_apart, ax).get_title()
    assert " ".join(title.split()) == "mean of 2 intervals, from 2010-04-30 to 2018-03-19"


def test_a_yearly_mean_that_is_the_time_mean_is_not_drawn(sets, ax):
    flows = zonal_flows(two_sets(sets, "2010-07-11"))
    with pytest.raises(InputError, match="too short for a mean over a year"):
        plots.plot_zonal_flows_by_radius(flows, ax, smoothed=True)

    # Of five sets in a row, only the middle one has all the others within its year.
    five = [as_splittings(sets[at % 4], time=f"{6328 + 72 * at}d") for at in range(5)]
    plots.plot_zonal_flows_by_radius(invert(five, [0.9, 0.99], 0), ax, smoothed=True)
    cells = [value_at(ax, day("2010-06-05") + 72 * at, 0.98) for at in range(5)]
    assert np.isnan(cells).tolist() == [False, False, True, False, False]


def test_a_target_shows_each_interval_at_its_middle_with_its_error(far_apart, ax):
    plots.plot_target_against_time(far_apart, ax, r=0.91, latitude=25)
    target = far_apart.sel(r=0.9, latitude=30)
    assert ax.get_title() == "Rotation at r = 0.9 R☉, latitude 30°"
    np.testing.assert_allclose(ax.lines[0].get_xdata(), [day("2010-06-05"), day("2018-02-11")])
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), target["omega"])
    errors, spans = (np.array(bars.get_segments()) for bars in ax.collections)
    np.testing.assert_allclose(np.ptp(errors[..., 1], axis=1), 2 * target["sigma"])
    np.testing.assert_allclose(np.ptp(spans[..., 0], axis=1), 72)


def test_a_target_that_is_not_localised_is_hollow(series, ax):
    assert not series["localised"].sel(r=0.1, latitude=90).any()
    plots.plot_target_against_time(series, ax, r=0.1, latitude=90)
    assert ax.lines[0].get_markerfacecolor() == "white"
    assert "not localised" in ax.get_legend().get_texts()[0].get_text()


def test_the_tachocline_shows_values_limits_and_poor_fits_in_time(ax):
    columns = {
        "shear": [0, 0, 0],
        "tachocline_width": [0.05, 0.02, np.nan],
        "tachocline_width_sigma": [0.01, 0.05, np.nan],
        "tachocline_width_upper_limit": [np.nan, 0.11, np.nan],
        "tachocline_chi2_probability": [1e-9, 0.5, np.nan],
    }
    times = np.array(["2010-04-30", "2010-07-11", "2010-09-21"], "datetime64[s]")
    made = xr.Dataset(
        {name: (("time", "latitude"), np.c_[values]) for name, values in columns.items()},
        {"time": times, "latitude": [0.0]},
    )
    plots.plot_tachocline_against_time(made, ax, quantity="tachocline_width")
    values, limits, poor = (np.array(line.get_ydata(), float) for line in ax.lines[:3])
    np.testing.assert_array_equal(values, [0.05, np.nan, np.nan])
    np.testing.assert_array_equal(limits, [np.nan, 0.11, np.nan])
    np.testing.assert_array_equal(poor, [0.05])
    with pytest.raises(InputError, match="needs a series"):
        plots.plot_tachocline_against_time(made.isel(time=0), quantity="tachocline_width")


def test_a_latitude_keeps_its_colour_unless_two_would_share_one(far_apart):
    analysis = analyse(far_apart)

    def colours(analysis, latitudes):
        ax = Figure().add_subplot()
        plots.plot_shear_against_time(analysis, ax, latitudes=latitudes)
        return [bars.lines[0].get_color() for bars in ax.containers]

    assert colours(analysis, [30]) == colours(analysis, [0, 30])[1:]
    close = analysis.sel(latitude=[0, 30]).assign_coords(latitude=[28, 30])
    assert len(set(colours(close, [28, 30]))) == 2


def test_the_figures_take_the_nearest_target_and_the_interval_that_holds_a_date(far_apart):
    result = as_result(far_apart)
    chosen = FigureChoices.of(result, 0.91, 25, "2018-02-01", None)
    assert (chosen.r, chosen.latitude) == chosen.kernel_target == (0.9, 30)
    assert chosen.start == np.datetime64("2018-01-06")
    with pytest.raises(InputError, match=r"no interval holds 2012-01-01.*starts on 2010-04-30"):
        FigureChoices.of(result, None, None, "2012-01-01", None)
