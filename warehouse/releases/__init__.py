"""The counts: releases as they are offered, stored and taken back, and what is summed from them."""
