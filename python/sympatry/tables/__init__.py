"""Reading and writing tables. This is the only code that guesses formats; see docs/input.md."""

from sympatry.tables.formats.encoding import decoded_as
from sympatry.tables.names import match_names, natural_key, safe_filename, unescape_formula
from sympatry.tables.read import SOURCE_TYPES, Source, read_table
from sympatry.tables.roles import check_roles
from sympatry.tables.table import Table
from sympatry.tables.write import write_csv

__all__ = [
    "SOURCE_TYPES",
    "Source",
    "Table",
    "check_roles",
    "decoded_as",
    "match_names",
    "natural_key",
    "read_table",
    "safe_filename",
    "unescape_formula",
    "write_csv",
]
