"""The words that a bulletin uses: trend and intensity."""
