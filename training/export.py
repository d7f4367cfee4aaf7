"""Networks as the files that the product runs."""

from pathlib import Path

import numpy as np
import torch

from deblur_app.engine.runtime.networks.layers import Network
from training.layers import Convolution
from training.task import Graph


def export(graph: Graph, path: Path) -> None:
    """Write the weights of `graph` to `path` as float16, and check that the application's results match."""
    graph.module.half().float()
    arrays = dict(graph.module.state_dict())
    for name, layer in graph.module.named_modules():
        if isinstance(layer, Convolution):
            arrays[f"{name}.weight"] = layer.filters().detach()
    np.savez(path, **{name: values.half().numpy() for name, values in arrays.items()})
    examples = [torch.rand(shape) for shape in graph.shapes]
    with torch.no_grad():
        wanted = graph.module(*(example[None] for example in examples))
    found = graph.twin(Network(path), *(example.numpy() for example in examples))
    for ours, theirs in zip(found, wanted, strict=True) if isinstance(found, tuple) else [(found, wanted)]:
        np.testing.assert_allclose(ours, theirs.squeeze().numpy(), rtol=1e-3, atol=1e-3, err_msg=path.name)


def load(graph: Graph, path: Path) -> None:
    """Give `graph` the weights that `export` wrote to `path`."""
    wanted = graph.module.state_dict()
    with np.load(path) as file:
        graph.module.load_state_dict(
            {name: torch.from_numpy(file[name]).reshape(wanted[name].shape) for name in file}
        )
