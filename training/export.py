"""Networks as the ONNX files that the product runs."""

from pathlib import Path

import numpy as np
import onnx
import torch

from training.lesson import Graph


def export(graph: Graph, path: Path) -> None:
    """For images of any size. The weights are stored in half precision, and used in single."""
    axes = {
        name: {2: f"{name}_rows", 3: f"{name}_columns"} for name, x in graph.inputs.items() if x.ndim == 4
    }
    examples, names = tuple(graph.inputs.values()), list(graph.inputs)
    torch.onnx.export(
        graph.module, examples, path, input_names=names, dynamic_axes=axes, opset_version=17, dynamo=False
    )
    model = onnx.load(path)
    for weights in model.graph.initializer:
        if weights.data_type == onnx.TensorProto.FLOAT:
            name, half = weights.name, onnx.numpy_helper.to_array(weights).astype(np.float16)
            weights.CopyFrom(onnx.numpy_helper.from_array(half, f"{name}.half"))
            cast = onnx.helper.make_node("Cast", [weights.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    onnx.helper.strip_doc_string(model)  # it may name source files
    onnx.save(model, path)
