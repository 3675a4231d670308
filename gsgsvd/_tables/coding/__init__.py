"""From labels to integer codes, and the levels that a fit freezes."""
