"""The pipeline behind ``ris-sweep``. Its interface is the command, the config and the dataset."""

__all__: list[str] = []
