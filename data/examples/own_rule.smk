"""A rule of your own. It runs again when the dataset changes, and only then."""

import ris_engine.sweep


rule best_spacing:
    input:
        "data/own_rule.zarr",
    output:
        "best_spacing.csv",
    run:
        import xarray

        gain = xarray.open_zarr(input[0])["array_gain"].squeeze(drop=True)
        gain.idxmax("spacing").to_pandas().to_csv(output[0])


# The rules that make the datasets and figures of config.yaml.
include: ris_engine.sweep.RULES
