"""The key reference is generated, and each header that it lists is read as it says."""

import runpy
from pathlib import Path

import pytest

from evaluators.core.schema.rows import keys_of, tables_of
from evaluators.registry import MODELS, line_type
from workbooks.sheets.line_columns import line_params
from workbooks.tables.headers import Vocabulary, heading

DOCS = Path(__file__).parents[3] / "docs"


def test_the_page_is_current():
    page = runpy.run_path(str(DOCS / "make_keys.py"))["page"]()
    assert (DOCS / "keys.md").read_text(encoding="utf-8") == page, "Run: python docs/make_keys.py"


@pytest.mark.parametrize("model", MODELS)
def test_no_header_stands_for_two_keys(model):
    kind = line_type(model)
    for params in (line_params(kind), keys_of(kind), keys_of(tables_of(kind).get("products", kind))):
        vocabulary = Vocabulary(params)
        for key, param in params.items():
            # "Machine" names a machine if there is a Station column, and else the station.
            for header in {heading(param), key, *param.synonyms} - {"machine"}:
                assert (header, vocabulary.meanings(header)[0].key) == (header, key)
