"""A contract for import-linter: each folder is imported through its face."""

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, output


class Faces(Contract):
    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        faults = []
        for module in sorted(name for name in graph.modules if not graph.is_module_squashed(name)):
            files = [
                child for child in graph.find_children(module) if not graph.find_children(child)
            ]
            for file in files if "." in module else []:
                faults += _reaches(graph, module, file)
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for fault in check.metadata["faults"]:
            output.print_error(fault)


def _reaches(graph: ImportGraph, folder: str, file: str) -> list[str]:
    """The imports of `file` from outside its folder that name the file rather than the folder."""
    return [
        f"{importer}, line {detail['line_number']}, reaches past {folder} into {file}"
        for importer in sorted(graph.find_modules_that_directly_import(file))
        if not f"{importer}.".startswith(f"{folder}.")
        for detail in graph.get_import_details(importer=importer, imported=file)
        if not detail["line_contents"].startswith(f"from {folder} import")
    ]
