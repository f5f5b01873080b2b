"""The manual's lines for PyTorch and JAX, run as they stand where those are installed."""

import re
from pathlib import Path

import numpy as np
import pytest

import bandperm as bp

PAGE = (Path(__file__).parents[1] / "docs" / "tracking.md").read_text(encoding="utf-8")
MATRIX = np.random.default_rng(0).normal(size=(3, 4, 2)) @ [1, 1j]


def recipe(library):
    pytest.importorskip(library)
    names = {"np": np, "bp": bp}
    exec(re.search(rf"```python\n(import {library}\n.*?)```", PAGE, re.DOTALL)[1], names)
    return names[library], names["permanent"]


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.real])
def test_pytorch_agrees_with_finite_differences(matrix):
    torch, permanent = recipe("torch")
    assert torch.autograd.gradcheck(permanent, torch.tensor(matrix, requires_grad=True))


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.real])
def test_jax_agrees_with_finite_differences(matrix):
    jax, permanent = recipe("jax")
    from jax.test_util import check_grads

    jax.config.update("jax_enable_x64", True)
    check_grads(jax.jit(permanent), (jax.numpy.asarray(matrix),), order=1)
