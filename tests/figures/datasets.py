"""Small datasets in the pipeline's format, with values that a test can work out by itself."""

import json
import warnings

import numpy as np
import xarray as xr

MEANINGS = "ok not_converged inaccurate not_applicable failed"
ANGLES = {"front_fire": (90, 90), "end_fire": (0, 180), "corner": (90, 0), "oblique": (45, 45)}
UNITS = {"spacing": "wavelengths", "snr_db": "dB", "frequency": "Hz"}


def sweep(**axes):
    """A grid on which every point is ok, with gain N^2 (1 + d) times its method's position + 1.

    An angle is a name or a (tx, rx) pair.
    """
    base = {"spacing": [0.1, 0.25, 0.5], "n_elements": [4], "angle": ["end_fire"], "gamma": [0.0]}
    axes = base | {"method_name": ["decoupled"]} | axes
    pairs = np.array([ANGLES.get(angle, angle) for angle in axes["angle"]], dtype=float)
    axes["angle"] = [a if a in ANGLES else f"{a[0]:g}/{a[1]:g}" for a in axes["angle"]]
    dataset = xr.Dataset(
        attrs={
            "title": "A sweep",
            "generator": "ris-engine",
            "format_version": 1,
            "sweep": "test",
            "config": "{}",
            "versions": json.dumps({"ris-engine": "0.1.0"}),
            "figures": "{}",
            "notes": "[]",
        }
    )
    for name, labels in axes.items():
        labels = np.array(labels, dtype=object if isinstance(labels[0], str) else None)
        about = {"long_name": name.replace("_", " "), "units": UNITS.get(name, "1")}
        dataset.coords[name] = xr.Variable(name, labels, about)
    for name, values in zip(("alpha_tx", "alpha_rx"), pairs.T, strict=True):
        dataset.coords[name] = ("angle", values, {"long_name": name, "units": "degree"})
    dims, shape = tuple(axes), tuple(map(len, axes.values()))
    rank = xr.Variable("method_name", 1.0 + np.arange(len(axes["method_name"])))
    gain = dataset["n_elements"].variable ** 2 * (1 + dataset["spacing"].variable.fillna(0)) * rank
    gain = gain.set_dims(dict(zip(dims, shape, strict=True))).values.copy()
    flags = {"flag_values": [0, 1, 2, 3, 4], "flag_meanings": MEANINGS}
    dataset["array_gain"] = (dims, gain, {"long_name": "array gain", "units": "1"})
    dataset["status"] = (dims, np.zeros(shape, np.int8), flags)
    dataset["reason"] = xr.Variable(dims, np.full(shape, "", dtype=object))
    dataset["iterations"] = (dims, np.zeros(shape, np.int32))
    dataset["seconds"] = (dims, np.full(shape, 1e-3), {"units": "s"})
    dataset["reference_resistance"] = ((), 50.0, {"units": "ohm"})
    return dataset


def flag(dataset, status, reason="", **where):
    """Give some points a status, and no gain if it has none."""
    code = MEANINGS.split().index(status)
    dataset["status"].loc[where] = code
    dataset["reason"].loc[where] = reason
    if code >= 3:
        dataset["array_gain"].loc[where] = np.nan


def extend(dataset, name, dim, size):
    """Add a variable with a further dimension, all padding."""
    dims, shape = dataset["status"].dims, dataset["status"].shape
    dataset.coords[dim] = np.arange(size)
    dataset[name] = ((*dims, dim), np.full((*shape, size), np.nan))


def store(dataset, path, **chunks):
    """Write it as Zarr, with these chunk sizes."""
    encoding = {
        name: {"chunks": tuple(chunks.get(dim, size) for dim, size in variable.sizes.items())}
        for name, variable in dataset.data_vars.items()
    }
    encoding["status"]["fill_value"] = 4
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        dataset.to_zarr(path, zarr_format=3, consolidated=True, encoding=encoding)
    return path


def with_fixed_design(dataset, trials=21):
    """Add what the section `evaluate` stores, in closed forms."""
    gain, n, d = (dataset[name] for name in ("array_gain", "n_elements", "spacing"))

    def axis(name, labels, long_name, units="1"):
        dataset.coords[name] = (name, labels, {"long_name": long_name, "units": units})
        return dataset[name]

    def add(name, values, long_name):
        dataset[name] = values.drop_attrs(deep=False).assign_attrs(long_name=long_name, units="1")

    azimuth = axis("observed_rx", np.arange(0.0, 181, 2), "observed azimuth", "degree")
    up = axis("observed_rx_elevation", np.arange(0.0, 81, 10), "observed elevation", "degree")
    along = np.cos(np.radians(azimuth)) * np.cos(np.radians(up)) - 0.5
    add("pattern", gain * xr.apply_ufunc(np.sinc, n * d * along) ** 2, "array gain")
    add("bandwidth", (d + 0 * gain) ** 3 * 16 / gain, "relative bandwidth")
    ratio = axis("frequency_ratio", np.linspace(0.9, 1.1, 81), "frequency ratio")
    response = gain / (1 + (2 * (ratio - 1) / dataset["bandwidth"]) ** 2)
    add("frequency_response", response, "array gain")
    tolerance = axis("tolerance", [1e-4, 1e-3, 1e-2, 1e-1], "tolerance")
    trial = axis("trial", np.arange(trials), "trial")
    add("perturbed_gain", gain / (1 + 10 * tolerance * trial), "array gain")
    return dataset
