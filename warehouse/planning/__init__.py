"""Which estimates and forecasts a request calls for, as jobs."""
