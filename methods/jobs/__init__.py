"""Units of work that need nothing but their own arrays, so that any thread or machine can run them.

A job returns one record per result, the result rows as Arrow tables, and the facts by which each is validated.
"""

from .estimating import EstimateJob
from .forecasting import ForecastJob
from .output import Output

__all__ = ["EstimateJob", "ForecastJob", "Output"]
