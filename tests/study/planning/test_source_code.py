import ast
import gc

from gasrp_pymoo.study.planning.source_code import parsed


def test_a_file_is_parsed_while_a_finalizer_parses_another():
    """A forgotten asyncio task does that, when it formats its traceback as it is collected."""
    finalized = []

    class Garbage:
        def __del__(self):
            finalized.append(ast.parse("x"))

    source = "".join(f"x{line} = [{line}]\n" for line in range(3000))
    gc.collect()
    garbage = Garbage()
    garbage.cycle = garbage
    del garbage
    assert len(parsed(source).body) == 3000
    assert finalized
