"""The CSV of a figure holds the numbers shown, and says how far each can be trusted."""

import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from ris_engine.figures import FigureError, FigureSpec
from ris_engine.figures._table import reading
from ris_engine.figures._table import tabulate as tabulating
from ris_engine.figures._table.csv_file import write_table
from ris_engine.figures._table.tabulate import tabulate
from tests.figures.datasets import extend, flag, store, sweep


@pytest.fixture
def numbers(tmp_path):
    def numbers(dataset, **fields):
        datasets = dataset if isinstance(dataset, dict) else {"s": dataset}
        write_table(
            tabulate(datasets, FigureSpec(sweep=list(datasets), **fields)), tmp_path / "figure.csv"
        )
        return pd.read_csv(tmp_path / "figure.csv")

    return numbers


@pytest.mark.parametrize("seed", range(4))
def test_each_row_holds_every_digit_of_its_own_point_in_any_dimension_order(numbers, seed):
    random = np.random.default_rng(seed)
    dataset = sweep(n_elements=[2, 4, 8], angle=["corner", (20, 110)], method_name=["b", "a", "c"])
    dataset["array_gain"][:] = random.random(dataset["status"].shape)
    for name in ("array_gain", "status"):
        dataset[name] = dataset[name].transpose(*random.permutation(dataset[name].dims))
    rows = numbers(dataset, x="n_elements", select={"method": ["c", "b"], "spacing": [0.5, 0.1]})
    assert len(rows) == 2 * 3 * 2 * 2
    for row in rows.to_dict("records"):
        point = dataset.sel({dim: row[dim] for dim in dataset["status"].dims})
        assert (row["array_gain"], row["alpha_rx"]) == (point["array_gain"], point["alpha_rx"])


def test_flagged_points_keep_their_rows(numbers):
    dataset = sweep()
    flag(dataset, "not_converged", spacing=0.1)
    flag(dataset, "failed", spacing=0.25)
    rows = numbers(dataset, y="seconds")
    assert list(rows["status"]) == ["not_converged", "failed", "ok"]
    assert list(rows["seconds"].isna()) == [False, True, False]


def test_decibels_apply_to_values_and_guides(numbers):
    dataset = sweep(n_elements=[10])
    dataset["array_gain"][:, 0, 0, 0, 0] = [0, 1, 1000]
    rows = numbers(dataset, db=True, guides=["n2", "n4"])
    assert list(rows["array_gain_db"]) == [-np.inf, 0, 30]
    assert (set(rows["n2_db"]), set(rows["n4_db"])) == ({20}, {40})


@pytest.mark.parametrize("slab", [7, 10**6])
def test_the_band_is_students_interval_of_the_realisations_with_a_value(numbers, monkeypatch, slab):
    monkeypatch.setattr(reading, "_SLAB", slab)
    dataset = sweep(realization=list(range(9)))
    dataset["array_gain"][:] = 1e6 + np.random.default_rng(1).random(dataset["status"].shape)
    flag(dataset, "failed", spacing=0.1, realization=[0, 1, 5])
    flag(dataset, "not_converged", spacing=0.25, realization=3)
    rows = numbers(dataset)
    for row, sample in zip(rows.itertuples(), dataset["array_gain"].squeeze().values, strict=True):
        sample = sample[~np.isnan(sample)] - 1e6
        expected = sample.mean(), *stats.ttest_1samp(sample, 0).confidence_interval(0.95)
        found = np.array([row.array_gain, row.array_gain_low, row.array_gain_high]) - 1e6
        assert found == pytest.approx(expected, abs=1e-8)
    assert list(rows["n_averaged"]) == [6, 9, 9]
    assert list(rows["n_failed"]) == [3, 0, 0]
    assert list(rows["status"]) == ["failed", "not_converged", "ok"]


def test_the_mean_is_taken_before_the_decibels(numbers):
    dataset = sweep(spacing=[0.1], realization=[0, 1])
    dataset["array_gain"][:] = [1, 199]
    assert numbers(dataset, db=True)["array_gain_db"].item() == 20


def test_a_history_is_shown_without_its_padding(numbers):
    dataset = sweep(spacing=[0.1], method_name=["decoupled", "gradient"])
    extend(dataset, "history", "iteration", 5)
    dataset["history"][..., 0, 0] = 9
    dataset["history"][..., 1, :3] = [1, 2, 3]
    rows = numbers(dataset, x="iteration")
    assert rows[["iteration", "array_gain"]].values.tolist() == [[0, 9], [0, 1], [1, 2], [2, 3]]


def test_a_finished_realisation_stays_in_the_mean_history(numbers):
    dataset = sweep(spacing=[0.1], realization=[0, 1])
    extend(dataset, "history", "iteration", 5)
    dataset["history"][..., 0, :2] = [0, 100]
    dataset["history"][..., 1, :4] = [0, 2, 4, 6]
    assert list(numbers(dataset, x="iteration")["array_gain"]) == [0, 51, 52, 53]


def test_a_method_that_ignores_the_groups_is_one_point_at_its_own_count(numbers):
    dataset = sweep(spacing=[0.1], group_size=[1, 2, 4], method_name=["decoupled", "element_wise"])
    dataset["components"] = (("method_name", "group_size"), [[40, 40, 40], [4, 24, 40]])
    rows = numbers(dataset, x="components")
    assert list(rows["method_name"]) == ["decoupled"] + 3 * ["element_wise"]
    assert list(rows["components"]) == [40, 4, 24, 40]


def test_a_truth_value_selects_the_word_that_the_dataset_has_for_it(numbers):
    dataset = sweep(spacing=[0.1], correlated=["true", "false"])
    assert list(numbers(dataset, select={"correlated": False})["correlated"]) == [False]
    with pytest.raises(FigureError, match='gamma takes numbers, not "true"'):
        numbers(dataset, select={"gamma": True})


def test_the_interval_of_a_path_gain_ends_at_zero(numbers):
    dataset = sweep(spacing=[0.1], realization=[0, 1])
    dataset["path_gain"] = dataset["array_gain"] * xr.DataArray([1e-9, 1e-7], dims="realization")
    assert list(numbers(dataset, y="path_gain")["path_gain_low"]) == [0]


def test_angles_are_selected_and_ordered_by_their_coordinates(numbers):
    dataset = sweep(spacing=[0.1], angle=[(0, 90), (45, 10), (0, 30), (0, 60)])
    rows = numbers(dataset, x="alpha_rx", select={"alpha_tx": 0})
    assert list(rows["angle"]) == ["0/30", "0/60", "0/90"]


def test_no_label_reaches_a_spreadsheet_as_a_formula(numbers, tmp_path):
    labels = ["=1+1", "@a", "-30/20", 'a,"b"\n=c']
    numbers(sweep(spacing=[0.1], power=labels), x="power")
    with (tmp_path / "figure.csv").open(newline="") as file:
        found = [row["power"] for row in csv.DictReader(file)]
    assert found == ["'=1+1", "'@a", "'-30/20", labels[3]]


def test_only_the_selected_chunks_are_read_and_a_damaged_one_is_named(numbers, tmp_path):
    path = store(sweep(), tmp_path / "s.zarr", spacing=1)
    (path / "array_gain/c/0/0/0/0/0").write_bytes(b"cut")
    dataset = xr.open_zarr(path, chunks=None)
    assert list(numbers(dataset, select={"spacing": [0.25, 0.5]})["array_gain"]) == [20, 24]
    with pytest.raises(FigureError, match=r"array_gain.*damaged"):
        numbers(dataset)


def test_very_long_histories_are_sampled_but_keep_their_ends(numbers, monkeypatch):
    monkeypatch.setattr(tabulating, "MAX_POINTS", 1000)
    dataset = sweep(spacing=[0.1, 0.2])
    extend(dataset, "history", "iteration", 9001)
    for i, last in enumerate([7777, 9000]):
        dataset["history"][i, ..., : last + 1] = np.arange(last + 1)
        dataset["iterations"][i] = last
    rows = numbers(dataset, x="iteration")
    assert len(rows) < 4000
    assert list(rows["array_gain"]) == list(rows["iteration"])
    assert rows.groupby("spacing")["iteration"].agg(["min", "max"]).values.tolist() == [
        [0, 7777],
        [0, 9000],
    ]
