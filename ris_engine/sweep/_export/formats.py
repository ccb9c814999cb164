"""A dataset as NetCDF, tidy CSV, a MATLAB file or a zipped Zarr."""

from contextlib import ExitStack
from pathlib import Path

from ris_engine._atomic import replacing
from ris_engine.sweep._dataset.reading import (
    DatasetError,
    open_dataset,
    outcomes,
)
from ris_engine.sweep._export.csv_tables import csv_files, side_tables
from ris_engine.sweep._export.matlab import write_mat
from ris_engine.sweep._export.netcdf import write_netcdf
from ris_engine.sweep._export.zipped_zarr import write_zip

FORMATS = {".nc": "netcdf", ".csv": "csv", ".mat": "mat", ".zip": "zip"}


def export(
    source: Path | str, target: Path | str, format: str | None = None, *, overwrite: bool = False
) -> list[Path]:
    """Write a dataset in one of ``FORMATS``, by default that of the target's suffix.

    Returns the files written: ``target``, and beside a CSV its further tables. They appear
    only when all are whole. Raises ``DatasetError`` for a source or target that will not do.
    """
    source, target = Path(source), Path(target)
    format = format or FORMATS.get(target.suffix.lower(), "")
    if format not in FORMATS.values():
        choices = ", ".join(f"{suffix} ({name})" for suffix, name in FORMATS.items())
        raise DatasetError(f"{target}: unknown format. End the name in one of {choices}.")
    _check_target(source, target, overwrite)
    with open_dataset(source) as dataset, ExitStack() as finished:
        whole = {"netcdf": write_netcdf, "mat": write_mat, "zip": write_zip}
        writers = csv_files(dataset, target) if format == "csv" else {target: whole[format]}
        # Tables of an earlier export must not pass for part of this one.
        leftovers = set(side_tables(target)) - set(writers) if format == "csv" else set()
        for path in (*writers, *leftovers):
            _check_target(source, path, overwrite)
        for _ in outcomes(dataset):  # Pass no damage on.
            pass
        target.parent.mkdir(parents=True, exist_ok=True)
        for path, write in writers.items():
            temporary = finished.enter_context(replacing(path))
            temporary.touch()  # A plain error now, rather than an obscure one from HDF5.
            write(dataset, temporary)
    for path in leftovers:
        path.unlink(missing_ok=True)
    return list(writers)


def _check_target(source: Path, target: Path, overwrite: bool) -> None:
    if target.is_dir() or (target.exists() and not target.is_file()):
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise DatasetError(f"{target} is {kind}. Name the file to write.")
    if target.resolve().is_relative_to(source.resolve()):
        raise DatasetError(f"{target} would change the dataset itself. Write it elsewhere.")
    if target.exists() and not overwrite:
        raise DatasetError(f"{target} exists. Choose another name, or replace it with --force.")
