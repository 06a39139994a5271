"""Generated text as a live module, without a file."""

import hashlib
import linecache
import sys
from types import ModuleType


def module_from(name: str, text: str) -> ModuleType:
    """The same text always gives the same module."""
    unique = f"derive_compiled_{name}_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    if unique not in sys.modules:
        module, place = ModuleType(unique), f"<{unique}>"
        module.__file__ = place
        # So that tracebacks and inspect.getsource show the code, and Parameters can be pickled.
        linecache.cache[place] = (len(text), None, text.splitlines(keepends=True), place)
        exec(compile(text, place, "exec"), vars(module))
        sys.modules[unique] = module
    return sys.modules[unique]
