"""The public names are a promise: these tests may gain entries, but never lose or change one."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import deblur_app

MEMBERS = {
    "Iterate": {"n", "x", "xi", "alpha", "rho", "step", "residual"},
    "Model": {"forward", "derivative"},
    "Operator": {"forward", "adjoint"},
    "Penalty": {"minimiser"},
    "Restored": {"image", "psf", "sigma", "iterations", "stop_reason", "notes", "history", "psnr", "ssim"},
    "Run": {"finish", "stop_reason"},
}
SIGNATURES = {
    "blur_operator": "(psf, shape, boundary='periodic')",
    "restore": "(image, psf, *, axes=None, photograph=False, reference=None, callback=None, **settings)",
    "solve": "(operator, data, *, delta, penalty='l2', shape=None, xi0=0.0, **settings)",
}
MANUAL = Path(__file__).parents[2] / "docs" / "python-api.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)


def test_names():
    assert set(deblur_app.__all__) == {"DeblurError", "__version__", *MEMBERS, *SIGNATURES}
    assert set(deblur_app.__all__) <= set(dir(deblur_app))
    assert issubclass(deblur_app.DeblurError, ValueError)
    assert not hasattr(deblur_app, "Picture")


@pytest.mark.parametrize("name", MEMBERS)
def test_members(name):
    kind = getattr(deblur_app, name)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    assert {member for member in (*dir(kind), *fields) if not member.startswith("_")} == MEMBERS[name]


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    parameters = inspect.signature(getattr(deblur_app, name)).parameters.values()
    assert str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters])) == SIGNATURES[name]


def test_importing_loads_nothing_and_using_loads_no_qt():
    code = (
        "import sys, deblur_app; assert 'numpy' not in sys.modules;"
        "deblur_app.solve([[1]], [1], delta=0.1).finish();"
        "deblur_app.restore([[0.0, 1.0]] * 2, [[1]], penalty='l2');"
        "assert 'PySide6' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("index", range(len(EXAMPLES)))
def test_the_manuals_examples(index):
    exec(compile(EXAMPLES[index], f"{MANUAL.name}, example {index + 1}", "exec"), {"__name__": "example"})
