"""Running the trained networks of `resources/networks`. The folder `training` makes them."""

import os
from functools import cache
from typing import Any

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.resources import resource
from deblur_app.errors import DeblurError


def infer(network: str, **inputs: Array) -> list[Array]:
    """Its outputs, on the calling thread alone. Neither they nor the inputs have an axis for the batch."""
    batch = {name: np.ascontiguousarray(values, np.float32)[None] for name, values in inputs.items()}
    return [output[0] for output in _session(network).run(None, batch)]


@cache
def _session(network: str) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # read once, at the import
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options, path = onnxruntime.SessionOptions(), resource(f"networks/{network}.onnx")
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False  # each would hold memory for good
    try:
        return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no base class
        raise DeblurError(
            f"The program's file {path.name} is missing or damaged. Install it again."
        ) from error
