"""Run the public functions on a chosen build of the kernels."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from vigil_kernels import _dispatch, _entropy, _filtering, _measures, _modes, _portable, windows

BUILDS = {build.INSTRUCTIONS: build for build in (_portable, _dispatch.native)}


@contextmanager
def using(build):
    with ExitStack() as stack:
        for module in (_entropy, _filtering, _measures, _modes, windows):
            stack.enter_context(mock.patch.object(module, "native", build))
        yield
