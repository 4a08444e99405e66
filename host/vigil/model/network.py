"""The int8 network, on LiteRT or on its predecessor tflite-runtime."""

import math
import threading

import numpy as np

from vigil.errors import VigilError
from vigil.signals import Floats

try:
    from ai_edge_litert.interpreter import Interpreter, OpResolverType
except ImportError:
    from tflite_runtime.interpreter import Interpreter, OpResolverType


class Network:
    """Thread-safe. Gives NaN where the runtime fails."""

    def __init__(self, weights: bytes, shape: tuple[int, ...]) -> None:
        try:
            # XNNPACK rounds differently from one CPU and release to the next, and prints to stderr.
            self._interpreter = Interpreter(
                model_content=weights,
                num_threads=1,
                experimental_op_resolver_type=OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES,
            )
            tensors = self._interpreter.get_tensor_details()
            self._interpreter.allocate_tensors()
            (self._input,) = self._interpreter.get_input_details()
            (self._output,) = self._interpreter.get_output_details()
        except (RuntimeError, ValueError) as error:
            raise VigilError(
                f"the runtime cannot load the network ({error!s:.80}); export it again"
            ) from None
        if floats := sum(np.issubdtype(tensor["dtype"], np.floating) for tensor in tensors):
            raise VigilError(
                f"the network has {floats} float tensors; use only layers that convert fully to int8"
            )
        ends = [(end["dtype"], tuple(end["shape"])) for end in (self._input, self._output)]
        if ends != [(np.int8, (1, *shape)), (np.int8, (1, 1))] or not self._input["quantization"][0] > 0:
            raise VigilError(f"the network does not take {shape} and give one score in int8; export it again")
        self._lock = threading.Lock()

    def __call__(self, window: Floats) -> float:
        step, zero = self._input["quantization"]
        counts = np.minimum(np.maximum(np.rint(window / step) + zero, -128.0), 127.0).astype(np.int8)
        with self._lock:
            self._interpreter.set_tensor(self._input["index"], counts[np.newaxis])
            try:
                self._interpreter.invoke()
            except RuntimeError:  # some operations fail on some values, which must not stop the monitor
                return math.nan
            count = int(self._interpreter.get_tensor(self._output["index"])[0, 0])
        step, zero = self._output["quantization"]
        return float((count - zero) * step)
