"""The checked expression language. Importing it imports nothing of the block contract.

Text is parsed here and never given to Python, so a model file can compute numbers and do nothing else.
"""

from .evaluator import FUNCTION_NAMES, evaluate
from .expression_errors import ExpressionError
from .functions import CONSTANTS
from .mentions import KEYWORDS, names_in

__all__ = ["CONSTANTS", "FUNCTION_NAMES", "KEYWORDS", "ExpressionError", "evaluate", "names_in"]
