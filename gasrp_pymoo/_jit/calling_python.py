"""Let compiled code ask Python a question. Python handles any signal that is waiting, and its errors are passed on."""

from collections.abc import Callable
from typing import Any

from numba.core import cgutils, config, types
from numba.extending import intrinsic


def asked_in_python(question: Callable[[], bool]) -> Callable[[], bool]:
    """A module's function, for compiled code alone to call. It is looked up by name, so its callers can be cached."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        module = python.import_module(context.insert_const_string(builder.module, question.__module__))
        answer = python.call_method(module, question.__name__)  # which passes a failed import on
        python.decref(module)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        truth = python.object_istrue(answer)
        python.decref(answer)
        python.gil_release(lock)
        return cgutils.is_true(builder, truth)

    return question if config.DISABLE_JIT else intrinsic(lambda context: (types.boolean(), emit))
