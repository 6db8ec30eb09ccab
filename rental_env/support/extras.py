"""Optional dependencies."""

import importlib.util


class MissingExtra(ImportError):
    pass


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise MissingExtra(
                f"this needs {module}, which the {extra!r} extra installs. In a clone of"
                f' rental-env, run: pip install ".[{extra}]" (with scripts/run: .venv/bin/pip'
                f' install -e ".[{extra}]")'
            )
