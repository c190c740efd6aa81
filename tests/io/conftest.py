import re
import warnings

import pytest

import gasrp_pymoo as gp


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in the test's folder."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    """Load a case from its text and its tables, each given by the stem of a CSV file."""

    def load(case, **tables):
        for stem, content in tables.items():
            write(content, f"{stem}.csv")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gp.InputWarning)
            return gp.load_case(write(case, "case.toml"))

    return load


@pytest.fixture
def refusal(load):
    """The message with which a case is refused, and its text with the entry that the message offers pasted in."""

    def refusal(case, **tables):
        with pytest.raises(gp.InputError) as caught:
            load(case, **tables)
        if not (offer := re.search(r'as in (\{ file = ("[^"]+").* \})', str(caught.value))):
            return str(caught.value), None
        file = re.escape(offer[2])
        return str(caught.value), re.sub(rf"\{{ file = {file}.*\}}|{file}", lambda _: offer[1], case)

    return refusal
