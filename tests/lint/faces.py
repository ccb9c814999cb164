"""A contract for import-linter: other layers see only ``__init__`` and ``_internal``."""

from importlinter import Contract, ContractCheck, output

LAYERS = ("model", "methods", "figures", "sweep")


class Faces(Contract):
    def check(self, graph, verbose):
        faults = []
        for layer in (f"ris_engine.{name}" for name in LAYERS):
            inside = graph.find_descendants(layer)
            for module in inside - {f"{layer}._internal"}:
                strangers = graph.find_modules_that_directly_import(module) - inside - {layer}
                faults += [f"{stranger} imports {module}" for stranger in strangers]
        return ContractCheck(kept=not faults, metadata={"faults": sorted(faults)})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
