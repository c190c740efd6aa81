"""Builds the algorithms and operators that a study names by class or function, and refuses misspelt options."""

import copy
import inspect
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gasrp_pymoo.algorithms.nsga2 import PaperNSGA2
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.values import suggestion
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.study.planning.user_code import imported


def is_operator(value: Any, role: str) -> bool:
    """Whether this is an instance of pymoo's base class for the role, as ``Mutation`` is for "mutation"."""
    return any(base.__name__ == role.title() for base in type(value).__mro__)


def build_operator(role: str, entry: Any, folder: Path) -> Any:
    """An operator from its import path, or from ``{ import = path, keyword = value }``."""
    options = dict(entry) if isinstance(entry, Mapping) else {"import": entry}
    if "import" not in options:
        raise InputError(f'{role} has no import; write {role} = {{ import = "module:Name", ... }}.')
    path = options.pop("import")
    operator = imported(path, folder) if isinstance(path, str) else path
    if inspect.isclass(operator) or inspect.isfunction(operator) or options:
        check_keywords(operator, options)
        operator = built(operator, options)
    if not is_operator(operator, role):
        raise InputError(f"{role} is {path!r}, which gives no pymoo {role.title()}; name a subclass of that.")
    return operator


def build_algorithm(target: Any, options: dict[str, Any], on_weights: bool) -> Any:
    """An Algorithm as it is, or one from its class or from a function that returns one."""
    if not callable(target):
        if options:
            raise InputError("An algorithm that is already built takes no options or operators; name its class.")
        return target
    check_keywords(target, options)
    return copy.deepcopy(built(target, options, {} if on_weights else _missing_operators(target)))


def _missing_operators(target: Any) -> dict[str, Any]:
    """This package's operators, for a class that takes them and whose defaults, if any, are only pymoo's."""
    if not inspect.isclass(target) or issubclass(target, PaperNSGA2):
        return {}
    parameters = inspect.signature(target).parameters
    stock, takes_kwargs = target.__init__.__module__.startswith("pymoo."), _takes_kwargs(target)

    def wanted(key: str) -> bool:
        if key not in parameters:
            return takes_kwargs
        return stock or parameters[key].default in (None, inspect.Parameter.empty)

    return {key: operator for key, operator in composition_operators().items() if wanted(key)}


def built(maker: Callable[..., Any], options: dict[str, Any], defaults: Mapping[str, Any] | None = None) -> Any:
    """``maker(**options)``, with those of ``defaults`` that it does not set for itself."""
    defaults = dict(defaults or {})
    try:
        return maker(**(defaults | options))
    except InputError:
        raise
    except Exception as error:
        twice = re.search(r"multiple values for (?:keyword )?argument '(\w+)'", str(error))
        if twice and defaults.pop(twice[1], None):
            return built(maker, options, defaults)
        raise InputError(
            f"It cannot be built ({type(error).__name__}: {error}). Check its options, or build it in a function."
        ) from error


def _takes_kwargs(function: Any) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in inspect.signature(function).parameters.values())


def check_keywords(maker: Any, options: Mapping[str, Any], also: tuple[str, ...] = ()) -> None:
    """Refuse an option that no constructor of the class names, unless it is in ``also``.

    pymoo's constructors swallow a misspelt keyword, which would leave the study measuring something else.
    """
    if not inspect.isclass(maker):
        return
    constructors = (inspect.signature(vars(base)["__init__"]) for base in maker.__mro__ if "__init__" in vars(base))
    known = {name for each in constructors for name in each.parameters} - {"self", "args", "kwargs"} | set(also)
    if unknown := sorted(options.keys() - known):
        remedy = suggestion(unknown[0], known, f"Choose from {', '.join(sorted(known))}.")
        raise InputError(f"{maker.__name__} has no option {unknown[0]!r}. {remedy}")
