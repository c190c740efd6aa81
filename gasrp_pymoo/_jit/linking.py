"""How compiled functions are joined, which decides how long the first run takes.

Left to itself, numba optimises each function and generates machine code for it, with a copy of all that it calls. The
critical line would then be compiled once for every function above it. Here a kernel is only translated, and handed to
its callers as it is. A routine is compiled once, and its callers find it by its symbol.
"""

from typing import Any, NamedTuple

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class Routine(NamedTuple):
    """A routine for some argument types. It must be loaded before any code that calls it."""

    module: str
    name: str
    arguments: tuple[Any, ...]


class _Library(JITCodeLibrary):
    """One function's code. It links kernels in, and only notes the routines that it calls."""

    _final_module: Any

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.calls: dict[Routine, None] = {}
        self.enable_object_caching()

    def add_linking_library(self, library: Any) -> None:
        if (routine := getattr(library, "routine", None)) is not None:
            self.calls[routine] = None
        else:
            self.calls |= getattr(library, "calls", {})
            super().add_linking_library(library)

    def _optimize_final_module(self) -> None:
        """Kernels become private, so that LLVM can drop the many arguments that they do not use."""
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()

    def _verify_declare_only_symbols(self) -> None:
        """The routines' symbols are left open on purpose."""

    def serialize_using_object_code(self) -> Any:
        """numba also stores the bitcode for callers to copy, which is slow to load. Only its names are needed here."""
        names = self._codegen._create_empty_module(self.name)
        for function in self.get_defined_functions():
            empty = ir.Function(names, ir.FunctionType(ir.VoidType(), []), function.name)
            ir.IRBuilder(empty.append_basic_block()).ret_void()
        return self.name, "object", (self._get_compiled_object(), binding.parse_assembly(str(names)).as_bitcode())


class _KernelLibrary(_Library):
    """Code that is never optimised or run by itself."""

    def _optimize_final_module(self) -> None:
        """Each routine optimises its kernels together with its own code."""

    def _finalize_final_module(self) -> None:
        """numba writes to a function's global for its environment, so the engine gets those globals and no code."""
        self._finalized = True
        self._get_module_for_linking()
        stub = self._codegen._create_empty_module(self.name)
        for variable in self._final_module.global_variables:
            if variable.name.startswith("_ZN08NumbaEnv"):
                empty = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), variable.name)
                empty.linkage, empty.initializer = "common", ir.Constant(empty.value_type, None)
        self._final_module = binding.parse_assembly(str(stub))
        super()._finalize_final_module()


class KernelCompiler(Compiler):
    """numba's compiler, for a kernel."""

    def define_pipelines(self) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


class RoutineCompiler(Compiler):
    """numba's compiler, for a routine."""

    def define_pipelines(self) -> Any:
        state, identity = self.state, self.state.func_id
        identity.unique_id = 0  # a count of this process's compilations, which would make the symbol differ in the next
        state.library = _Library(state.targetctx.codegen(), identity.func_qualname)
        state.library.routine = Routine(identity.modname, identity.func_qualname, tuple(state.args))
        return super().define_pipelines()
